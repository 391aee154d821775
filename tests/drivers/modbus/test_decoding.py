"""Whole replies decoded at once, and the image kept by batch, against the rules for one point."""

import math
import random
import struct

import pytest

from tests.drivers.peers import at
from tests.runtime.test_parts import wire
from tripbench.drivers.contract import Batch, Reading, readings_of
from tripbench.drivers.modbus.plans import plan_reads
from tripbench.runtime.image import InputImage

INTEGERS = ["int16", "uint16", "int32", "uint32"]


@pytest.mark.parametrize(
    ("types", "orders"),
    [(INTEGERS, ["ABCD"]), ([*INTEGERS, "float32", "float64", "bool"], ["ABCD", "CDAB", "BADC", "DCBA"])],
)
def test_a_block_decodes_as_its_points_do(types, orders):
    rng = random.Random(0)
    for _ in range(300):
        points = [
            at(f"holding {rng.randrange(5, 40)}", rng.choice(types), order=rng.choice(orders))
            for _ in range(rng.randint(1, 6))
        ]
        (block,) = plan_reads(points, 125, 100)
        for _ in range(3):
            cells = [rng.choice([0xFFFF, rng.randrange(65536)]) for _ in range(block.end)]
            data = struct.pack(f">{block.end - block.start}H", *cells[block.start :])
            plain = [layout.decode(cells[layout.start : layout.end]) for layout, _ in block.members]
            raws, problem = block.decoder.decode(data)
            assert list(raws) == [raw if math.isfinite(raw) else None for raw in plain]
            assert bool(problem) == (None in raws)


def test_bits_count_from_the_low_end_of_the_first_byte():
    (block,) = plan_reads([at(f"coil {number}") for number in (3, 4, 10, 11, 12)], 125, 8)
    assert block.decoder.decode(bytes([0b1000_0001, 0b10])) == ([1, 0, 1, 0, 1], "")


def test_readings_come_in_the_order_asked_and_only_bad_ones_have_the_problem():
    batches = [Batch([2, 0], [7, None], 1, 2, "NaN"), Batch([1], [8], 3, 4)]
    assert readings_of(batches) == [Reading(None, 1, 2, "NaN"), Reading(8, 3, 4), Reading(7, 1, 2)]


def test_the_image_follows_batches_that_repeat_split_and_go_stale():
    rng, names = random.Random(0), ["TT-2", "TT-3"]
    image, seen = InputImage([wire(name) for name in names], stale_after=100), {}
    batches = [Batch([0, 1], [None, None], 0, 0)]
    for now in range(0, 60_000, 60):
        if rng.random() < 0.3:
            shape = rng.choice([[[0, 1]], [[1, 0]], [[1], [0]]])
            batches = [Batch(part, rng.choices([1, 2, None], k=len(part)), 0, 0, "refused") for part in shape]
        if now == 0 or rng.random() < 0.5:
            stored = [batch._replace(received=now) for batch in batches]
            image.store_batches(stored)
        seen |= image.take(now)[0]
        assert seen == {
            names[index]: raw if now - batch.received <= 100 else None
            for batch in stored
            for index, raw in zip(batch.indexes, batch.raws, strict=True)
        }

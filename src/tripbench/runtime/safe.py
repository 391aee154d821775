"""Drives a link's outputs safe and reads them back. The main process does this if the I/O process cannot."""

import asyncio
import time
from collections.abc import Mapping, Sequence

from tripbench.drivers.contract import Driver
from tripbench.drivers.registry import open_driver
from tripbench.errors import LinkError
from tripbench.spec.rig import Point, Rig
from tripbench.spec.scaling import Wire
from tripbench.units import SECOND, seconds
from tripbench.wording import first_few

RETRY_PAUSE = 0.1  # s


async def write_best_effort(driver: Driver, values: Mapping[Point, float]) -> dict[Point, str]:
    """Write all that the device accepts, halving a refused request. Returns why any point was not written."""
    try:
        await driver.write(values)
    except LinkError as error:
        items = list(values.items())
        if len(items) == 1 or not await _answers(driver, items[0][0]):
            return dict.fromkeys(values, str(error))
        half = len(items) // 2
        failures = await write_best_effort(driver, dict(items[:half]))
        return failures | await write_best_effort(driver, dict(items[half:]))
    return {}


async def _answers(driver: Driver, point: Point) -> bool:
    try:
        await driver.read([point])
    except LinkError:
        return False
    return True


async def drive_safe(rig: Rig, link: str, wires: Sequence[Wire], safe: Mapping[str, float]) -> dict[str, str]:
    """Write safe values on a new connection until they read back. Returns why any signal did not."""
    unconfirmed = {wire: f"link {link} did not answer" for wire in wires if wire.signal.name in safe}
    if not unconfirmed:
        return {}
    retry_for = seconds(max(2 * SECOND, 3 * rig.links[link].timeout))
    give_up = time.perf_counter() + retry_for
    try:
        driver = open_driver(rig, link)
        try:
            # An attempt that is under way may finish: a large rack on a slow line needs the time.
            async with asyncio.timeout(10 * retry_for):
                while unconfirmed := await _attempt(driver, list(unconfirmed), safe):
                    if time.perf_counter() > give_up:
                        break
                    await asyncio.sleep(RETRY_PAUSE)
        finally:
            await driver.close()
    except Exception as error:  # the other links must still be made safe, and this one reported
        unconfirmed = dict.fromkeys(unconfirmed, f"link {link}: {error!r}")
    return {wire.signal.name: reason for wire, reason in unconfirmed.items()}


async def _attempt(driver: Driver, wires: list[Wire], safe: Mapping[str, float]) -> dict[Wire, str]:
    failures = await write_best_effort(driver, {w.point: w.to_raw(safe[w.signal.name]) for w in wires})
    try:
        readings = await driver.read([wire.point for wire in wires])
    except LinkError as error:
        return dict.fromkeys(wires, str(error))
    return {
        wire: failures.get(wire.point) or reading.problem or "it does not read back as safe"
        for wire, reading in zip(wires, readings, strict=True)
        if wire.to_value(reading.raw) != safe[wire.signal.name]
    }


def describe_unconfirmed(unconfirmed: Mapping[str, str]) -> str:
    by_reason: dict[str, list[str]] = {}
    for name, reason in unconfirmed.items():
        by_reason.setdefault(reason, []).append(name)
    details = "; ".join(f"{first_few(names)} ({reason})" for reason, names in by_reason.items())
    return f"OUTPUTS NOT CONFIRMED SAFE: {details}. Check them at the equipment."

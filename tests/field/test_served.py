import asyncio
import struct
import time
from contextlib import asynccontextmanager

import pytest

from tests.field.plants import PLANT, fault
from tests.support.tools import free_port, port_is_open
from tripbench.drivers.registry import load_rig
from tripbench.errors import InputError, LinkError
from tripbench.field.controls import Controls
from tripbench.field.plant import Field
from tripbench.field.served import ServedField
from tripbench.units import MILLISECOND as MS

RIG = """
format: 1
simulated: true
links:
  rack: {protocol: modbus-tcp, host: HOST, port: RACK}
  remote: {protocol: modbus-tcp, host: 127.0.0.1, port: REMOTE}
io:
  PT-1: {link: rack, address: input 0, type: uint16, raw: [4000, 20000]}
  PT-2: {link: remote, address: input 0, type: uint16, raw: [4000, 20000]}
  TT-3: {link: rack, address: input 1, type: uint16, raw: [4000, 20000]}
  XV-1.position: {link: rack, address: input 2, type: uint16, raw: [0, 1000]}
  LS-4: {link: rack, address: discrete 0}
  SIF-1.reset: {link: rack, address: discrete 1, invert: true}
  SIF-2.reset: {link: rack, address: discrete 1, invert: true}
  XV-1.safe: {link: rack, address: discrete 2}
  P-3.safe: {link: rack, address: discrete 2}
  XV-1: {link: rack, address: coil 0}
  DV-2: {link: rack, address: coil 1}
  P-3: {link: rack, address: coil 2, invert: true}
"""
COILS, DISCRETES, REGISTERS, WRITE_COIL = 1, 2, 4, 5


def rig_on(folder, host="127.0.0.1"):
    ports = set()
    while len(ports) < 2:
        ports.add(str(free_port()))
    path = folder / "rig.yaml"
    path.write_text(RIG.replace("HOST", host).replace("RACK", ports.pop()).replace("REMOTE", ports.pop()))
    return load_rig(path, PLANT)


@pytest.fixture
def rig(tmp_path):
    return rig_on(tmp_path)


def serve(rig, *faults):
    return ServedField(Field(PLANT, [fault(text) for text in faults]), PLANT, rig, rig.io)


async def ask(rig, function, address, word=1, link="rack"):
    """One Modbus request, without the product's client. None is an exception reply."""
    reader, writer = await asyncio.open_connection("127.0.0.1", rig.links[link].port)
    writer.write(struct.pack(">HHHBBHH", 1, 0, 6, 1, function, address, word))
    header = await reader.readexactly(6)
    reply = await reader.readexactly(header[5])
    writer.close()
    await writer.wait_closed()
    return None if reply[1] & 0x80 else int.from_bytes(reply[3:])


@asynccontextmanager
async def until(served, signal, value):
    """Waits on leaving for that change, and gives the list of all that were heard."""
    heard, done = [], asyncio.Event()

    def hear(changes, earliest, latest):
        heard.extend((name, new, earliest, latest) for name, new in changes.items())
        if signal in changes and changes[signal] == value:
            done.set()

    unsubscribe = served.subscribe(hear)
    yield heard
    await asyncio.wait_for(done.wait(), 30)
    unsubscribe()


async def test_a_drive_is_on_the_wire_when_it_returns(rig):
    async with serve(rig) as served:
        assert await ask(rig, REGISTERS, 0) == 10400
        served.drive("TT-3", 100)
        assert served.values["TT-3"] == 100
        assert await ask(rig, REGISTERS, 1) == 16000
        served.drive("TT-3", None)
        assert await ask(rig, REGISTERS, 1) is None
    assert not port_is_open(rig.links["rack"].port)


async def test_outputs_read_as_safe_but_are_unknown_until_written(rig):
    async with serve(rig) as served:
        assert await ask(rig, COILS, 0, 3) == 0b110
        assert served.values["P-3"] is None
        await ask(rig, WRITE_COIL, 2, 0)
        assert (served.values["P-3"], served.values["P-3.normal"], served.values["P-3.position"]) == (1, 1, 0)


async def test_buttons_that_share_a_point_act_in_parallel(rig):
    async with serve(rig) as served:
        seen = [await ask(rig, DISCRETES, 1)]
        for button, value in (("SIF-1", 1), ("SIF-2", 1), ("SIF-2", 0), ("SIF-1", 0)):
            served.drive(f"{button}.reset", value)
            seen.append(await ask(rig, DISCRETES, 1))
    assert seen == [1, 0, 0, 0, 1]


async def test_limit_switches_that_share_a_point_act_in_series(rig):
    async with serve(rig):
        assert await ask(rig, DISCRETES, 2) == 1
        await ask(rig, WRITE_COIL, 0, 0xFF00)
        await ask(rig, WRITE_COIL, 2, 0)
        await ask(rig, WRITE_COIL, 2, 0xFF00)
        assert await ask(rig, DISCRETES, 2) == 0


@pytest.mark.system
async def test_a_valve_travels_in_real_time(rig):
    async with serve(rig) as served:
        async with until(served, "XV-1.normal", 1) as heard:
            await ask(rig, WRITE_COIL, 0, 0xFF00)
        assert await ask(rig, REGISTERS, 2) == 0
    positions = [value for name, value, *_ in heard if name == "XV-1.position"]
    assert len(positions) > 2
    assert positions == sorted(positions, reverse=True)
    bounds = {name: times for name, _, *times in heard}
    command, arrival = bounds["XV-1"], bounds["XV-1.normal"]
    assert arrival[0] - command[1] <= 2000 * MS <= arrival[1] - command[0]


@pytest.mark.system
async def test_a_late_simulator_widens_its_bounds(rig):
    async with serve(rig) as served, until(served, "PT-1", None) as heard:
        before = time.perf_counter_ns()
        served.inject(fault("PT-1:bad@20ms"))
        after = time.perf_counter_ns()
        time.sleep(0.2)  # noqa: ASYNC251
    [(_, _, earliest, latest)] = heard
    assert before <= earliest - 20 * MS <= after
    assert latest - after > 150 * MS


async def test_a_link_can_be_stopped_alone_and_comes_back_up_to_date(rig):
    async with serve(rig) as served:
        await served.stop_link("rack")
        assert not port_is_open(rig.links["rack"].port)
        assert await ask(rig, REGISTERS, 0, link="remote") == 10400
        served.drive("PT-1", 75)
        await served.start_link("rack")
        assert await ask(rig, REGISTERS, 0) == 16000


async def test_a_port_in_use_leaves_no_other_link_open(rig):
    async with serve(rig) as first:
        await first.stop_link("rack")
        with pytest.raises(LinkError, match="remote"):
            await serve(rig).__aenter__()
        assert not port_is_open(rig.links["rack"].port)


def test_an_address_beyond_loopback_needs_expose(tmp_path):
    rig = rig_on(tmp_path, "192.0.2.1")  # nothing is bound or contacted: the field is never entered
    with pytest.raises(InputError, match=r"link rack.*--expose"):
        serve(rig)
    assert "192.0.2.1" in ServedField(Field(PLANT), PLANT, rig, rig.io, expose=True).endpoints["rack"]


@pytest.mark.parametrize(
    ("line", "signal", "value"),
    [
        ("set TT-3 130", "TT-3", 130),
        ("  SET tt-3 = 130 °C ", "TT-3", 130),
        ("set PT-2 3.2mA", "PT-2", pytest.approx(-5)),
        ("set LS-4 0", "LS-4", 0),
        ("set PT-1 Bad", "PT-1", None),
        ("inject pt-1:offset=2", "PT-1", 42),
    ],
)
def test_typed_lines(rig, line, signal, value):
    served = serve(rig)
    Controls(served, PLANT, rig.io).obey(line)
    assert served.values[signal] == value


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("sett PT-1 5", "set, press"),
        ("set PT-1", "a signal and a value"),
        ("set PT-1 17,5", "17.5"),
        ("set PT-1 5 psi", "in barg"),
        ("set PT-1 nan", "in barg"),
        ("set PT-1 1e308", "too large"),
        ("set LS-4 4 mA", "0, 1 or bad"),
        ("set XV-1 1", "not an input or a button"),
        ("press PT-1", "not a button"),
        ("press SIF-1.manual_trip", "no point for SIF-1.manual_trip"),
        ("clear XV-9", "XV-1"),
    ],
)
def test_a_wrong_line_changes_nothing(rig, line, remedy):
    served = serve(rig)
    before = dict(served.values)
    with pytest.raises(InputError, match=remedy):
        Controls(served, PLANT, rig.io).obey(line)
    assert served.values == before


@pytest.mark.system
async def test_a_pressed_button_lets_go(rig):
    async with serve(rig) as served, until(served, "SIF-1.reset", 0):
        Controls(served, PLANT, rig.io).obey("press sif-1.RESET")
        assert served.values["SIF-1.reset"] == 1

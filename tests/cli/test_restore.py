import asyncio
import json
import resource
import shlex
import signal
import subprocess

import pytest

from tests.support.libmodbus import start_slave
from tests.support.tools import TRIPBENCH, free_port, tripbench, wait_until
from tests.support.wired_rig import Drum, make_healthy
from tripbench.errors import RigError
from tripbench.spec.rig import Rig
from tripbench.testbench.safety.hold import hold_rig
from tripbench.testbench.safety.journal import LOG, RIG_COPY, Forced, Journal, journal_folders

FORCED, AS_FOUND = (18400, 4), (12000, 0)

pytestmark = pytest.mark.system


@pytest.fixture
def slave():
    with start_slave() as slave:
        make_healthy(slave)
        yield slave


def state(slave):
    return slave.get("holding", 0), slave.get("holding", 4)


def left_in_mid_bypass(slave, folder, **options):
    drum = Drum(folder, slave.port, **options)
    for name, found in (("PT.bypass", 0), ("PT", 12000)):
        drum.bench.journal.note_forced([Forced(drum.rig.bench[name].drive, [name], found)])
    slave.set("holding", 0, 18400)
    slave.set("holding", 4, 4)
    return drum


def restore(drum, *flags, **options):
    return tripbench("restore", drum.project_path, "--rig", drum.rig_path, *flags, **options)


def test_with_no_journal_there_is_nothing_to_do(tmp_path):
    done = restore(Drum(tmp_path, free_port()), "--json")
    assert (done.returncode, json.loads(done.stdout)) == (
        0,
        {"verified": True, "runs": [], "restoration": []},
    )


def test_without_arm_it_only_lists(slave, tmp_path):
    done = restore(left_in_mid_bypass(slave, tmp_path))
    assert (done.returncode, state(slave)) == (2, FORCED)
    assert "PT.bypass: holding 4.2 on plc" in done.stderr
    assert "found at raw 12000" in done.stderr


@pytest.mark.parametrize("paths_known", [True, False])
def test_the_command_in_the_refusal_restores_whatever_the_rig_file_now_says(slave, tmp_path, paths_known):
    left_in_mid_bypass(slave, tmp_path)
    drum = Drum(tmp_path, slave.port, {"PT": "{link: plc, address: holding 77}"})
    renamed = drum.rig.model_copy(update={"name": "another"})
    paths = (drum.project_path, drum.rig_path) if paths_known else ()
    with pytest.raises(RigError, match="left points forced") as refusal, hold_rig(renamed, *paths):
        pass
    done = tripbench(*shlex.split(str(refusal.value).splitlines()[-1])[1:])
    assert (done.returncode, state(slave), slave.get("holding", 77)) == (0, AS_FOUND, 0), done.stderr
    with hold_rig(drum.rig):
        assert journal_folders() == []


def test_a_rig_file_that_now_points_elsewhere_does_not_hide_the_journal(slave, tmp_path):
    left_in_mid_bypass(slave, tmp_path)
    done = restore(Drum(tmp_path, free_port()), "--arm")
    assert state(slave) == FORCED
    assert str(journal_folders()[0] / RIG_COPY) in done.stderr


def test_a_dead_link_exits_3_and_keeps_the_journal(slave, tmp_path):
    drum = left_in_mid_bypass(slave, tmp_path)
    slave.stop()
    done = restore(drum, "--arm", "--json")
    assert (done.returncode, json.loads(done.stdout)["verified"], len(journal_folders())) == (3, False, 1)


def test_an_auto_reset_sif_is_cleared_only_if_a_person_agrees(slave, tmp_path):
    drum = left_in_mid_bypass(slave, tmp_path, reset="auto")
    slave.set("discrete", 0, 0)
    assert (restore(drum, "--arm").returncode, state(slave)) == (3, (18400, 0))
    assert (restore(drum, "--arm", input="yes\n").returncode, state(slave)) == (0, AS_FOUND)


def test_a_step_by_hand_is_undone_before_a_bypass_comes_off(slave, tmp_path):
    drum = left_in_mid_bypass(slave, tmp_path)
    drum.bench.journal.note_manual("LT", "Take the calibrator off LT")
    refused = restore(drum, "--arm", input="no\n")
    assert (refused.returncode, state(slave)) == (3, FORCED)
    assert "Take the calibrator off LT" in refused.stderr
    assert (restore(drum, "--arm").returncode, state(slave)) == (3, AS_FOUND)  # nobody is there
    assert (restore(drum, "--arm", input="\nY\n").returncode, journal_folders()) == (0, [])


def test_a_full_disk_does_not_keep_the_rig_from_being_restored(slave, tmp_path):
    drum = left_in_mid_bypass(slave, tmp_path)
    drum.bench.journal.note_manual("LT", "Take the calibrator off LT")
    done = restore(
        drum, "--arm", input="y\n", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
    )
    assert (done.returncode, state(slave), journal_folders()) == (0, AS_FOUND, []), done.stderr


def begin_restore(drum):
    command = [*TRIPBENCH, "restore", drum.project_path, "--rig", drum.rig_path, "--arm"]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["ctrl-c", "sigterm"])
def test_a_signal_does_not_stop_it_between_the_inputs_and_the_bypasses(slave, tmp_path, number):
    with begin_restore(left_in_mid_bypass(slave, tmp_path)) as process:
        wait_until(lambda: slave.get("holding", 0) == AS_FOUND[0], "the input to go back")
        process.send_signal(number)
        process.wait(60)
    assert (state(slave), journal_folders()) == (AS_FOUND, [])


def test_ctrl_c_at_a_question_is_a_no(slave, tmp_path):
    drum = left_in_mid_bypass(slave, tmp_path)
    drum.bench.journal.note_manual("LT", "Take the calibrator off LT")
    with begin_restore(drum) as process:
        process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert (process.wait(60), state(slave)) == (3, FORCED)
        assert b"NOT restored" in process.stderr.read()


def test_a_rig_with_no_links_is_known_by_its_name(tmp_path):
    drum = Drum(tmp_path, free_port())
    Journal(drum.project, Rig(format=1, name="Bay 4")).note_manual("PT.bypass", "Remove the bypass of PT")
    drum.rig_path.write_text("format: 1\nname: bay 4\nsolver: plc\nbench: {PT: manual}")
    assert restore(drum, "--arm").returncode == 3
    assert (restore(drum, "--arm", input="y\n").returncode, journal_folders()) == (0, [])


@pytest.mark.parametrize(
    ("name", "damage", "salvaged"),
    [
        (LOG, lambda data: data[:-9], (18400, 0)),
        (LOG, lambda data: data.replace(b"12000", b"12001"), (18400, 0)),
        (LOG, lambda data: data + b"\0\0\0", AS_FOUND),
        (LOG, lambda data: b"", FORCED),
        (LOG, lambda data: b"\xff" + data, FORCED),
        (RIG_COPY, lambda data: data.replace(b"holding 0", b"holding 1"), FORCED),
    ],
)
def test_a_damaged_journal_counts_until_a_person_has_checked(slave, tmp_path, name, damage, salvaged):
    drum = left_in_mid_bypass(slave, tmp_path)
    file = journal_folders()[0] / name
    file.write_bytes(damage(file.read_bytes()))
    done = restore(drum, "--arm")
    assert (done.returncode, state(slave)) == (3, salvaged), done.stderr
    assert "damaged journal" in done.stdout
    with pytest.raises(RigError, match="tripbench restore"), hold_rig(drum.rig):
        pass
    assert (restore(drum, "--arm", input="yes\n").returncode, journal_folders()) == (0, [])


def test_a_rig_in_use_is_not_restored_under_its_holder(slave, tmp_path):
    drum = Drum(tmp_path, slave.port)

    async def hold_and_force():
        with hold_rig(drum.rig):
            async with drum.started():
                await drum.drive({"PT.bypass": 1, "PT": 90})
                return await asyncio.to_thread(restore, drum, "--arm"), state(slave)

    done, meanwhile = asyncio.run(hold_and_force())
    assert (done.returncode, meanwhile) == (3, FORCED)
    assert "in use by another Tripbench run: process" in done.stderr


def test_the_emulator_will_not_run_on_a_rig_that_is_held_or_left_forced(slave, tmp_path):
    drum, rig = Drum(tmp_path, slave.port), tmp_path / "other.yaml"
    link = f"{{protocol: modbus-tcp, host: localhost, port: {slave.port}}}"
    rig.write_text(f"format: 1\nlinks: {{rack: {link}}}\nio: {{XV: {{link: rack, address: coil 9}}}}")
    command = ("run", drum.project_path, "--rig", rig, "--arm", "--for", "100ms")
    with hold_rig(drum.rig):
        held = tripbench(*command)
    left_in_mid_bypass(slave, tmp_path)
    forced = tripbench(*command)
    assert (held.returncode, forced.returncode, slave.get("coil", 9)) == (3, 3, 1)
    assert "in use" in held.stderr
    assert f"tripbench restore {drum.project_path} --rig {rig} --arm" in forced.stderr

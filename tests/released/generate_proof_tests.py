"""Has a release proof-test a stand-in PLC for two years, and saves its store and the figures that it gives.

    python -m tests.released.generate_proof_tests PYTHON FOLDER

PYTHON has that release installed, and time-machine to set the date of each run. FOLDER is a new copy of the
YAML files in 0.1.0-proof-tests/.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path
from subprocess import DEVNULL, PIPE

from pymodbus.client import ModbusTcpClient

from tests.released.technician import Technician
from tests.support.tools import port_is_open, wait_until

PORT = 25021  # as in the rig files
ON_A_DAY = """
import contextlib, datetime, sys, time_machine
time_machine.travel(datetime.datetime.fromisoformat(sys.argv[1] + "T10:00Z")).start()
from tripbench.cli.main import main
for line in sys.argv[2:]:
    sys.argv[1:] = line.split()
    with contextlib.suppress(SystemExit):
        main()
"""
PLANT = "plant.yaml --rig wired.rig.yaml"
RENAMED = "renamed.yaml --rig renamed.rig.yaml"
BY_HAND = "plant.yaml --rig manual.rig.yaml"
LAST_DAY = "2026-06-01"


class Release:
    def __init__(self, python, folder):
        self.python, self.folder = python, folder
        self.plc = None
        self.runs = {}  # ids by day

    def command(self, day, *lines):
        return [self.python, "-c", ON_A_DAY, day, *lines]

    def ask(self, lines):
        """What each command prints as JSON."""
        command = self.command(LAST_DAY, *(f"{line} --json" for line in lines))
        printed = subprocess.check_output(command, cwd=self.folder, text=True)
        return dict(zip(lines, json.loads("[" + printed.replace("\n}\n{", "},{") + "]"), strict=True))

    @contextmanager
    def stand_in(self, job):
        command = self.command(LAST_DAY, f"simulate {job}")
        with subprocess.Popen(command, cwd=self.folder, text=True, stdin=PIPE, stderr=DEVNULL) as self.plc:
            try:
                wait_until(lambda: port_is_open(PORT), "the stand-in PLC", 120)
                with ModbusTcpClient("127.0.0.1", port=PORT) as client:
                    client.write_coils(0, [True, True])  # both switches are made, as in a running plant
                yield
            finally:
                self.plc.kill()

    def in_the_field(self, line):
        print(line, file=self.plc.stdin, flush=True)

    def test(self, day, job, verdicts, **conduct):
        """Makes a proof-test run, whose tests must have those verdicts. `conduct` is the technician's."""
        command = self.command(day, f"test {job} --purpose proof-test --arm --tester Tester --json")
        found = Technician(**conduct).attend(command, self.folder, self._do_the_field_work)
        assert [test["verdict"] for test in found["tests"]] == verdicts.split(), found
        self.runs[day] = found["run"]
        return found["run"]

    def _do_the_field_work(self, prompt):
        print(prompt, flush=True)
        if match := re.match(r"Start a partial stroke of (\S+),", prompt):
            self.in_the_field(f"inject {match[1]}:normal-switch=0")
        elif match := re.match(r"Bring (\S+) to ([\d.]+)", prompt):
            self.in_the_field(f"set {match[1]} {match[2]}")
        elif match := re.match(r"End the partial stroke of (\S+)\. ", prompt):
            self.in_the_field(f"clear {match[1]}")
        elif "PT-11 failed as found" in prompt:
            self.in_the_field("clear PT-11")


def make_runs(release):
    """Each kind of test has a day of its own, so that the figures show what each one credits."""
    first, second = f"{PLANT} --sif 10/SIF-1 --kind", f"{PLANT} --sif SIF-2 --kind"
    with release.stand_in(PLANT):
        release.test("2024-01-10", f"{first} trip-point", "pass pass")
        release.test("2024-02-10", f"{first} voting", "pass pass")
        release.test("2024-03-10", f"{first} valve-stroke", "pass pass")
        release.test("2024-04-10", f"{second} response-time", "pass")
        release.test("2024-05-10", f"{second} trip-point", "pass")
        release.test("2024-06-10", f"{first} partial-stroke", "pass")
        release.test("2024-07-10", f"{first} response-time", "pass")
        release.in_the_field("inject 10/PT-1:offset=-4")
        release.test("2025-01-10", f"{first} trip-point", "fail pass")
        release.in_the_field("clear 10/PT-1")
        release.in_the_field("inject XV-2:slow=3s")
        slow = release.test("2025-02-10", f"{second} valve-stroke", "fail")
        release.in_the_field("clear XV-2")
        release.test("2025-03-10", f"{PLANT} --retest {slow}", "pass")
        release.test("2025-04-01", f"{first} valve-stroke", "pass fail pass", leakages=[7])
        release.test("2025-04-10", f"{first} valve-stroke", "pass fail", leakages=[9], repairs=False)
    with release.stand_in(RENAMED):
        release.test("2025-05-10", f"{RENAMED} --sif SIF-11 --kind valve-stroke", "pass pass")
        release.in_the_field("inject PT-11:offset=-4")
        release.test("2025-05-20", f"{RENAMED} --sif SIF-11 --kind trip-point", "fail pass pass")
    third = f"{BY_HAND} --sif SIF-3 --kind valve-stroke,trip-point"
    release.test("2025-06-10", third, "pass fail pass aborted", leakages=[9], pauses_at="SIF-3/trip-point")


def questions(runs):
    """The commands whose answers are saved."""
    before = [day for day in runs if day < "2025-05"]  # the tags were then changed
    days = {
        "due plant.yaml": before,
        "due renamed.yaml": ["2024-04-10", "2025-02-10", "2025-05-10", LAST_DAY],
        "monitor plant.yaml": ["2024-12-01", "2025-02-10", "2025-04-10"],
        "monitor renamed.yaml": [LAST_DAY],
    }
    return [
        "records verify plant.yaml",
        *(f"records show {run} {'plant' if day in before else 'renamed'}.yaml" for day, run in runs.items()),
        *(f"{command} --as-of {day}" for command in days for day in days[command]),
    ]


def project_hashes(release):
    """For the release's other sample projects, one of which uses every key."""
    samples = Path(__file__).resolve().parent / "0.1.0"
    shutil.copytree(samples, release.folder, dirs_exist_ok=True)
    names = ["files/project.yaml", "store/plant.yaml"]
    runs = release.ask([f"test {name} --kind power-up --db other.db" for name in names])
    return {name: run["project_hash"] for name, run in zip(names, runs.values(), strict=True)}


def save(path, data):
    """One line for each key, which keeps the file small."""
    lines = (f"{json.dumps(key)}:{json.dumps(value, separators=(',', ':'))}" for key, value in data.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8", newline="\n")


def main(python, target):
    with tempfile.TemporaryDirectory() as scratch:
        os.environ |= {"TRIPBENCH_STATE": scratch, "TZ": "UTC"}
        os.environ.pop("TRIPBENCH_DB", None)
        release = Release(python, shutil.copytree(target, Path(scratch, "plant")))
        make_runs(release)
        shutil.copy(release.folder / "tripbench.db", target)
        save(target / "answers.json", release.ask(questions(release.runs)))
        save(target / "hashes.json", project_hashes(release))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))

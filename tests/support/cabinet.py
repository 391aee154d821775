"""A small plant on a stand-in PLC, and a technician who answers `test`'s prompts."""

import json
import re
import subprocess
import time
from contextlib import contextmanager

from pymodbus.client import ModbusTcpClient

from tests.support.tools import TRIPBENCH, free_port, port_is_open, tripbench, wait_until

PROJECT = """
format: 1
name: Two vessels
scan: 10 ms
inputs:
  PT-1: {range: [0, 100], unit: barg}
  PT-2: {range: [0, 100], unit: barg}
outputs:
  XV-1: {travel: 100 ms, max_travel: 2 s, max_leak: 5}
  XV-2: {kind: relay}
sifs:
  SIF-1:
    budget: {solver: 250 ms}
    causes: {PAHH-1: {sensors: [PT-1], above: 80}}
    effects: [XV-1]
  SIF-2:
    budget: {solver: 250 ms}
    causes: {PAHH-2: {sensors: [PT-2], above: 80}}
    effects: [XV-2]
"""
POINTS = {
    "PT-1": "{link: plc, address: holding 0, raw: [4000, 20000]}",
    "PT-2": "{link: plc, address: holding 1, raw: [4000, 20000]}",
    "SIF-1.reset": "{link: plc, address: coil 0}",
    "SIF-2.reset": "{link: plc, address: coil 1}",
    "PT-1.bypass": "{link: plc, address: coil 2}",
    "XV-1": "{link: plc, address: discrete 0}",
    "XV-2": "{link: plc, address: discrete 1}",
}


def _is_prompt(line):
    return line.rstrip().endswith("or pause]")


class Cabinet:
    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self.project = folder / "plant.yaml"
        self.project.write_text(PROJECT)
        self.plc = ModbusTcpClient("127.0.0.1", port=self.port)

    def rig(self, name="rig.yaml", **changes):
        """Keyword names have _ for - and __ for the dot."""
        points = POINTS | {key.replace("__", ".").replace("_", "-"): value for key, value in changes.items()}
        link = f"{{protocol: modbus-tcp, host: 127.0.0.1, port: {self.port}, timeout: 2 s}}"
        bench = "".join(f"  {signal}: {point}\n" for signal, point in points.items() if point)
        (self.folder / name).write_text(f"format: 1\nsolver: plc\nlinks:\n  plc: {link}\nbench:\n{bench}")
        return self.folder / name

    @contextmanager
    def powered(self, program=PROJECT):
        (self.folder / "program.yaml").write_text(program)
        command = [*TRIPBENCH, "simulate", self.folder / "program.yaml", "--rig", self.rig("inside.yaml")]
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
            try:
                wait_until(lambda: port_is_open(self.port), "the stand-in PLC")
                self.plc.connect()
                yield self
            finally:
                self.plc.close()
                process.terminate()

    def apply(self, tag, milliamps):
        self.plc.write_register(int(tag[-1]) - 1, round(milliamps * 1000))

    def outputs(self):
        return self.plc.read_discrete_inputs(0, count=2).bits[:2]

    def put_in_service(self):
        self.plc.write_registers(0, [10000, 10000])

        def reset():
            self.plc.write_coils(0, [True, True])
            time.sleep(0.05)
            self.plc.write_coils(0, [False, False])
            time.sleep(0.05)
            return self.outputs() == [True, True]

        wait_until(reset, "the plant to reset")

    def obey(self, prompt):
        """Does what a prompt says, as a willing technician would."""
        if match := re.match(r"Apply ([\d.]+) mA to (\S+?)\.? ", prompt):
            self.apply(match[2], float(match[1]))
        elif match := re.match(r"(Press and hold|Release) the reset of SIF-(\d)", prompt):
            self.plc.write_coil(int(match[2]) - 1, match[1] != "Release")
        elif match := re.match(r"Is XV-(\d) now safe", prompt):
            return "n" if self.outputs()[int(match[1]) - 1] else "y"
        return "y"

    def test(self, rig, *arguments, answer=None):
        """Returns the exit code, the JSON result (or else the error) and the prompts."""
        words = ["test", self.project, "--rig", rig, "--json", *arguments]
        if not answer:
            done = tripbench(*words)
            prompts = [line for line in done.stderr.splitlines(keepends=True) if _is_prompt(line)]
            return done.returncode, json.loads(done.stdout) if done.stdout else done.stderr, prompts
        with (self.folder / "result.json").open("w+") as result:
            prompts, said = [], []
            with subprocess.Popen(
                [*TRIPBENCH, *words], stdin=subprocess.PIPE, stdout=result, stderr=subprocess.PIPE, text=True
            ) as run:
                for line in run.stderr:
                    said.append(line)
                    if _is_prompt(line):
                        prompts.append(line)
                        print(answer(line), file=run.stdin, flush=True)
            result.seek(0)
            printed = result.read()
        return run.returncode, json.loads(printed) if printed else "".join(said), prompts

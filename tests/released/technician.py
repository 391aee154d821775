"""Answers the prompts of a proof test of the plant in 0.1.0-proof-tests/."""

import json
import re
import subprocess
import tempfile
from subprocess import PIPE


class Technician:
    """Does as asked. SIF-3 is tested wholly by hand, so this also plays its logic and its valve.

    `leakages` are the first readings that it gives. It pauses the run at the test that `pauses_at` names.
    """

    def __init__(self, *, leakages=(), repairs=True, pauses_at=None):
        self._leakages, self._repairs, self._pauses_at = list(leakages), repairs, pauses_at
        self._pausing = self._demand = self._tripped = False

    def attend(self, command, folder, hear=print):
        """Runs a `test --json` command, and returns its result. `hear` gets each line of standard error."""
        with (
            tempfile.TemporaryFile("w+") as result,
            subprocess.Popen(command, cwd=folder, text=True, stdin=PIPE, stdout=result, stderr=PIPE) as run,
        ):
            for line in map(str.rstrip, run.stderr):
                hear(line)
                if line.endswith("or pause]"):
                    print(self._answer(line), file=run.stdin, flush=True)
                elif self._pauses_at and self._pauses_at in line:
                    self._pausing, self._pauses_at = True, None
            result.seek(0)
            return json.load(result)

    def _answer(self, prompt):
        if self._pausing:
            self._pausing = False
            return "pause"
        if prompt.startswith("Enter the measured leakage"):
            return self._leakages.pop(0) if self._leakages else 1
        if prompt.startswith("Enter the travel time"):
            return 1
        if "failed as found" in prompt:
            return "y" if self._repairs else "n"
        if re.match(r"Is XV-3(\.safe)? now", prompt):
            return "y" if self._tripped else "n"
        if match := re.match(r"Make LS-3 read (\d)", prompt):
            self._demand = match[1] == "0"
            self._tripped |= self._demand
        elif prompt.startswith("Press and hold the reset"):
            self._tripped = self._demand
        return "y"

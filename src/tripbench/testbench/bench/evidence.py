"""What one test has gathered so far."""

from dataclasses import dataclass, field

from tripbench.records.model import Finding, Measurement, Proof, Trace
from tripbench.testbench.bench.contract import Seen
from tripbench.units import SECOND


@dataclass
class Evidence:
    sif: str
    began: int
    steps: list[tuple[float, str]] = field(default_factory=list)
    seen: list[Seen] = field(default_factory=list)
    measurements: list[Measurement] = field(default_factory=list)
    traces: list[Trace] = field(default_factory=list)
    not_covered: list[str] = field(default_factory=list)
    credits: list[str] = field(default_factory=list)
    proves: list[Proof] = field(default_factory=list)  # if the test passes
    findings: list[Finding] = field(default_factory=list)
    driven: dict[str, None] = field(default_factory=dict)  # signals, in order of first use
    summary: str = ""  # the message of a pass
    needs_person: bool = False
    quiet: bool = False  # leave single steps out of the log
    failure: str = ""  # one that it has found, and that nothing which happens afterwards can excuse
    procedure: str = ""  # steps that repeat its failure

    def log(self, time: int, text: str, *, always: bool = False) -> None:
        if always or not self.quiet:
            self.steps.append((round((time - self.began) / SECOND, 4), text))

    def leave_out(self, what: str) -> None:
        """List something that this test does not show, even if it passes."""
        if what not in self.not_covered:
            self.not_covered.append(what)

    def credit(self, tag: str) -> None:
        """Note that the test reached this device. A SIF stands for its solver."""
        if tag not in self.credits:
            self.credits.append(tag)

    def prove(self, proof: Proof) -> None:
        """Note a check that counts towards a proof test, if this test passes."""
        if proof not in self.proves:
            self.proves.append(proof)

    def forget_results(self) -> None:
        """Start a repeat of the test. The steps stay, so that the record shows every attempt."""
        self.measurements, self.traces, self.findings, self.summary = [], [], [], ""

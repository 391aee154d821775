"""A test run's results, as MQTT messages."""

from collections import Counter
from collections.abc import Callable, Sequence

from tripbench.drivers.mqtt.publisher import Publisher
from tripbench.drivers.mqtt.topics import level, stamp
from tripbench.records.model import Run, TestResult
from tripbench.spec.outlets import Broker
from tripbench.testbench.bench.case import Case
from tripbench.testbench.plan.job import Job

_MEASURED = ("name", "subject", "unit", "low", "high", "limit", "verdict")


class PublishedRun:
    """A `Listener` that publishes. It connects only once the run has a record."""

    def __init__(self, job: Job, broker: Broker, warn: Callable[[str], None]) -> None:
        self._publisher = Publisher(broker, job.project.id, "test", lambda _, message: warn(message))
        self._warn = warn
        self._about: dict[str, object] = {"purpose": job.purpose, "simulated": job.simulated}
        self._planned = 0
        self._counts: Counter[str] = Counter()

    def opened(self, run_id: str) -> None:
        self._about["run"] = run_id

    def planned(self, cases: Sequence[Case]) -> None:
        self._planned = len(cases)
        self._publisher.set_state(self._state("running"))
        self._publisher.start()

    def began(self, case: Case) -> None:
        pass

    def ended(self, result: TestResult) -> None:
        self._counts[result.verdict] += 1
        self._publisher.publish(
            f"results/{level(result.id)}",
            {
                **self._about,
                "time": stamp(),
                **{key: getattr(result, key) for key in ("id", "sif", "kind", "verdict", "message")},
                "not_covered": result.not_covered,
                "measurements": [{key: getattr(m, key) for key in _MEASURED} for m in result.measurements],
            },
        )
        self._publisher.set_state(self._state("running"))

    def close(self, run: Run | None) -> None:
        """Publish the end of the run, and wait until it is sent. `run` is the record, if there is one."""
        state = self._state("finished") | {
            "verdict": run.verdict if run else "error",
            "complete": run.complete if run else False,
        }
        if "run" in self._about:
            self._publisher.publish(f"runs/{level(str(self._about['run']))}", {**state, "time": stamp()})
        if unsent := self._publisher.close(state):
            self._warn(f"Warning: {unsent}")

    def _state(self, status: str) -> dict[str, object]:
        counts = dict(self._counts)
        return {"status": status, **self._about, "planned": self._planned, "counts": counts, "verdict": None}

import random

import pytest

from tests.logic.reference import Reference
from tests.support.random_projects import random_project_data
from tripbench.logic.replay import replay
from tripbench.logic.solver import Solver
from tripbench.spec.healthy import healthy_values
from tripbench.spec.loading import project_from_data
from tripbench.spec.signals import project_signals
from tripbench.spec.trace import TraceRow

SCANS = 500


def quick_project(seed):
    """Long timers are cut so that they end within a trace, some of them to nothing."""
    data, pick = random_project_data(seed), random.Random(seed).choice
    data["bypass_limit"] = pick(["1 ms", "333 ms", "2 s"])
    for sif in data["sifs"].values():
        for cause in sif["causes"].values():
            if "startup_override" in cause:
                cause["startup_override"] = pick(["5 ms", "410 ms", "2 s"])
    return project_from_data(data)


def analog_value(project, tag, held, rng):
    device = project.inputs[tag]
    levels = [device.from_current(device.fault_below), device.from_current(device.fault_above)]
    for cause in project.causes.values():
        if tag in cause.sensors:
            for level in (cause.above, cause.below, cause.pre_alarm):
                levels += (
                    []
                    if level is None
                    else [level, level - (1 if cause.below is None else -1) * cause.deadband]
                )
            if cause.deviation and (other := held.get(rng.choice(cause.sensors))) is not None:
                levels += [other + cause.deviation, other - cause.deviation]
    if held.get(tag) is not None and rng.random() < 0.5:
        return held[tag] + device.span * rng.randint(-40, 40) / 1000
    return rng.choice(levels) + device.span * rng.choice([0, 0, 1e-4, -1e-4, 0.02, -0.02])


def random_trace(project, seed):
    """The changes for each scan. Spells of calm let timers end and resets succeed."""
    rng, healthy = random.Random(seed), healthy_values(project)
    buttons = [s.name for s in project_signals(project).values() if s.attribute in ("bypass", "manual_trip")]
    held, trace = {}, []
    while len(trace) < SCANS:
        changes = {}
        if rng.random() < 0.12:
            changes = {**healthy, **{name: 0 for name in buttons if rng.random() < 0.7}}
        for tag in rng.choices(list(project.inputs), k=rng.choice([0, 1, 2, 4])):
            analog = project.inputs[tag].analog
            value = analog_value(project, tag, held, rng) if analog else rng.choice([0, 1])
            changes[tag] = None if rng.random() < 0.08 else value
        for name in rng.choices(buttons, k=rng.choice([0, 0, 1, 3])):
            changes[name] = rng.choice([0, 0, 1, 1, 1, None])
        for tag in project.sifs:
            if rng.random() < 0.5:
                changes[f"{tag}.reset"] = rng.choice([0, 0, 0, 1, 1, 1, None])
        held.update(changes)
        trace += [changes] + [{}] * rng.choice([0, 0, 0, 0, 0, 1, 3, 30])
    return trace[:SCANS]


@pytest.mark.parametrize("seed", range(100))
def test_the_solver_follows_the_plain_rules_whether_or_not_it_skips_idle_scans(seed):
    project = quick_project(seed)
    trace = random_trace(project, seed)
    solver, reference = Solver(project), Reference(project)
    state, results = {}, []
    for number, changes in enumerate(trace):
        now = number * project.scan
        result = solver.scan(now, changes)
        assert all(state.get(name) != value for name, value in result.changes.items())
        if number:
            assert {name.split(".")[0] for name in result.changes} <= {event.tag for event in result.events}
        state.update(result.changes)
        assert state == reference.scan(now, changes), f"scan {number}"
        assert solver.next_due() is None or solver.next_due() > now
        if result.changes or result.events:
            results.append((now, result))

    steps = [TraceRow(number * project.scan, changes) for number, changes in enumerate(trace) if changes]
    steps.append(TraceRow((SCANS - 1) * project.scan, {}))
    skipping = list(replay(Solver(project), steps, project.scan))
    assert [(now, result) for now, _, result in skipping if result.changes or result.events] == results
    needless = [now for now, inputs, result in skipping[:-1] if not inputs and not result.events]
    # An effect's timer can end unseen, when another SIF already holds the output.
    assert not needless or any(effect.after for sif in project.sifs.values() for effect in sif.all_effects())


def test_the_random_traces_reach_every_kind_of_event():
    kinds = set()
    for seed in range(40):
        project = quick_project(seed)
        solver = Solver(project)
        for number, changes in enumerate(random_trace(project, seed)):
            kinds.update(event.kind for event in solver.scan(number * project.scan, changes).events)
    both_ways = (
        "alarm fault bypassed bypass_expired active pre_alarm deviation inhibited manual_trip override"
    )
    others = "bypass_refused enabled disabled delay_started delay_cancelled trip reset reset_refused"
    assert kinds == {
        *both_ways.split(),
        *(f"{kind}_cleared" for kind in both_ways.split()),
        *others.split(),
        *("reset_ignored", "safe", "normal"),
    }


def test_random_plants_run_at_their_healthy_values():
    for seed in range(100):
        project = project_from_data(random_project_data(seed))
        solver = Solver(project)
        state = solver.scan(0, healthy_values(project)).changes
        for number in range(1, 2 * len(project.sifs) + 3):
            presses = {f"{tag}.reset": number % 2 for tag in project.sifs}
            state.update(solver.scan(number * project.scan, presses).changes)
        assert {name for name, value in state.items() if value} <= set(project.outputs)

"""Why a defect survived, in plain words."""

from tripbench.spec.project import Project
from tripbench.spec.signals import project_signals
from tripbench.testbench.bench import wording
from tripbench.testbench.bench.contract import Profile
from tripbench.testbench.bench.limits import LONG_WAIT
from tripbench.testbench.mutation.difference import Difference
from tripbench.units import show_duration
from tripbench.wording import listed


def example(project: Project, difference: Difference) -> str:
    """The steps that show the defect."""
    signals, steps = project_signals(project), []
    for step in difference.steps:
        wait = f" and wait {show_duration(step.wait)}" if step.wait > project.scan else ""
        steps.append(f"set {step.signal} to {wording.state(project, signals[step.signal], step.value)}{wait}")
    if difference.at_power_up:
        steps.append("restart the solver")
    signal = min(difference.right, key=lambda name: name not in project.outputs)
    right = wording.state(project, signals[signal], difference.right[signal])
    text = ", then ".join(steps) or "press every reset"
    return f"{text[0].upper()}{text[1:]}: {signal} should then be {right}, and is not."


def beyond_rig(profile: Profile, difference: Difference) -> str | None:
    """What the rig lacks to show this difference."""
    controls, steps = profile.controls, difference.steps
    if difference.at_power_up and "restart" not in profile.services:
        return "the rig cannot restart the solver"
    if undriven := dict.fromkeys(step.signal for step in steps if step.signal not in controls):
        return f"the rig cannot drive {listed(undriven)}"
    if bad := [s.signal for s in steps if s.value is None and not controls[s.signal].bad_quality]:
        return f"the rig cannot give {bad[0]} bad quality"
    if profile.real_time and any(step.wait > LONG_WAIT for step in steps):
        return f"it takes a wait of over {show_duration(LONG_WAIT)}, which a run makes only with --long"
    if not difference.right.keys() & (profile.watched | profile.asked):
        return f"the rig does not watch {listed(difference.right)}"
    return None

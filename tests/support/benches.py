"""Runs generated tests in virtual time, with no store."""

import asyncio
from dataclasses import replace

from tripbench.field.faults import parse_fault
from tripbench.field.plant import Field
from tripbench.logic.solver import Solver
from tripbench.testbench.bench.executor import Executor
from tripbench.testbench.bench.session import Session
from tripbench.testbench.generate.kinds import KINDS, generate
from tripbench.testbench.rigs.profiles import profile_of
from tripbench.testbench.rigs.virtual import VirtualRig

SEQUENCE_KINDS = [name for name, kind in KINDS.items() if kind.sequences]
SIMPLE_KINDS = [name for name, kind in KINDS.items() if kind.by_default and not kind.sequences]


def outputs_only(project):
    """A PLC that shows nothing but its outputs, and takes its inputs from registers."""
    full = profile_of(project, None)
    controls = {name: replace(c, enters="register", bad_quality=False) for name, c in full.controls.items()}
    return replace(full, controls=controls, watched=frozenset(project.outputs), services={})


def run_virtually(project, *, logic=Solver, profile=None, faults=(), kinds=SIMPLE_KINDS, long=True, only=""):
    """The result of each test whose id holds `only`, by id."""
    profile = profile or profile_of(project, None)

    async def run():
        field = Field(project, [parse_fault(text, project) for text in faults])
        executor = Executor(
            Session(project, VirtualRig(project, profile, logic, field), long=long), project.sifs
        )
        await executor.recovery.start(())
        cases = generate(project, profile, kinds=kinds)
        return {case.id: await executor.run(case) for case in cases if only in case.id}

    return asyncio.run(run())


def with_verdict(results, *verdicts):
    return {name: result.message for name, result in results.items() if result.verdict in verdicts}

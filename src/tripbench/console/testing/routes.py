"""The routes of the testing tab."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Request

from tripbench.console.context import Console, ThisConsole
from tripbench.console.roles import Engineer, Operator, engineer, operator
from tripbench.console.testing.controller import Controller
from tripbench.console.testing.models import Answer, Current, Options, Plan, Result, Selection, Signing, State
from tripbench.console.testing.results import options_of, result_of
from tripbench.records.model import Run
from tripbench.records.store import Store, open_store

router = APIRouter(prefix="/api/test", tags=["Test"])


async def _controller(request: Request) -> Controller:
    controller: Controller = request.app.state.controller
    return controller


ThisController = Annotated[Controller, Depends(_controller)]


@router.get("")
async def test_state(controller: ThisController) -> State:
    """Where testing stands, with the open prompt. Poll it."""
    return controller.state


@router.get("/options")
def test_options(console: ThisConsole) -> Options:
    """The SIFs and what each owes, the kinds of test, and the latest runs."""
    return options_of(console.project, console.store)


@router.post("/plan", status_code=202, dependencies=[Depends(operator)])
async def make_plan(selection: Selection, controller: ThisController) -> State:
    """Begins a plan in place of the last. It touches nothing, and is ready once the phase is `planned`."""
    await controller.plan(selection)
    return controller.state


@router.get("/plans/{plan}")
async def read_plan(plan: str, controller: ThisController) -> Plan:
    """What would be run, skipped and written."""
    return controller.prepared(plan).plan


@router.get("/plans/{plan}/steps")
async def read_steps(plan: str, test: str, controller: ThisController) -> list[str]:
    """What one test would do and expect."""
    if (steps := controller.prepared(plan).steps.get(test)) is None:
        raise HTTPException(404, f"The plan has no test {test!r}.")
    return steps


@router.post("/discard", dependencies=[Depends(operator)])
async def discard_plan(current: Current, controller: ThisController) -> State:
    """Drops the plan, or puts away a run that has ended. Its record stays."""
    controller.discard(current.plan)
    return controller.state


@router.post("/start", status_code=202)
async def start_run(current: Current, controller: ThisController, user: Operator) -> State:
    """Starts a plan that writes to no real equipment."""
    controller.start(current.plan, user, armed=False)
    return controller.state


@router.post("/arm", status_code=202)
async def arm_and_start_run(current: Current, controller: ThisController, user: Engineer) -> State:
    """Declares it safe to write the plan's points, and starts it. The console must have `--arm`."""
    controller.start(current.plan, user, armed=True)
    return controller.state


@router.post("/answer")
async def answer_prompt(answer: Answer, controller: ThisController, user: Operator) -> State:
    """The first answer to a prompt counts. Any other gets 409."""
    controller.answer(answer, user)
    return controller.state


@router.post("/abort", status_code=202)
async def abort_run(current: Current, controller: ThisController, user: Operator) -> State:
    """Stops testing, asks nothing more, and restores the forced points."""
    controller.abort(current.plan, user)
    return controller.state


def _run_of(console: Console, store: Store, name: str) -> Run:
    run = store.run(name)
    if run.start.project_id != console.project.id:
        raise HTTPException(404, f"Run {run.id} is of another project.")
    return run


@router.get("/runs/{run}")
def read_result(run: str, console: ThisConsole) -> Result:
    """A stored run's verdict, as its report gives it. Answers 409 while this console is still running it."""
    console.check_ended(run)
    with open_store(console.store, create=False) as store:
        return result_of(_run_of(console, store, run), console.project)


@router.post("/runs/{run}/sign")
async def sign_run(
    run: str,
    signing: Signing,
    request: Request,
    console: ThisConsole,
    controller: ThisController,
    user: Operator,
) -> Result:
    """Signs under the signed-in name, whatever the verdict. Only an engineer signs as approver."""
    if signing.role == "approver":
        await engineer(request)

    def sign() -> Result:
        with open_store(console.store, create=False) as store:
            signature = store.sign(_run_of(console, store, run).id, signing.role, user)
            return result_of(store.run(signature.run), console.project)

    result = await asyncio.to_thread(sign)
    controller.state.signatures += 1
    return result

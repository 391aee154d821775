"""A person's classifications: checking and storing one, and reading history as they correct it."""

from dataclasses import replace
from typing import NamedTuple

from tripbench.errors import InputError
from tripbench.files.problems import quoted
from tripbench.records.model import Classification, HistoryEvent
from tripbench.records.store import Store
from tripbench.spec.assets import Assets, failure_mode
from tripbench.spec.project import Project
from tripbench.wording import first_few


class CorrectedHistory(NamedTuple):
    events: list[HistoryEvent]
    classified_by: dict[str, str]  # by event id
    withdrawn: int  # left out of `events`

    @property
    def notes(self) -> list[str]:
        said = f"Withdrawn events, left out: {self.withdrawn:,}. `records history` lists them."
        return [said] if self.withdrawn else []


def corrected_history(store: Store, project_id: str) -> CorrectedHistory:
    latest = {each.event: each for each in store.classifications(project_id) if each.event}
    events, withdrawn = [], 0
    for event in store.history(project_id):
        if (judged := latest.get(event.id)) is None:
            events.append(event)
        elif judged.failure == "withdrawn":
            withdrawn += 1
        else:
            events.append(_corrected(event, judged))
    return CorrectedHistory(events, {event: judged.who for event, judged in latest.items()}, withdrawn)


def _corrected(event: HistoryEvent, judged: Classification) -> HistoryEvent:
    """A dismissed failure reads `none`, and not as empty: its test did not pass either."""
    moved = judged.tag and judged.tag.casefold() != event.tag.casefold()
    return event._replace(
        failure="" if judged.failure == "none" and not event.failure else judged.failure,
        tag=judged.tag or event.tag,
        part=judged.part or ("" if moved else event.part),
        mode=judged.mode or event.mode,
    )


def classify(store: Store, project: Project, asked: Classification) -> Classification:
    """`asked` may shorten ids and misspell case. Returns it as stored. Raises `InputError`."""
    if not (asked.who.strip() and asked.why.strip()):
        raise InputError("A classification needs a person and a reason. Give --name and --why.")
    if asked.failure == "withdrawn" and (asked.event is None or asked.tag or asked.part or asked.mode):
        raise InputError(
            "Only an imported event can be withdrawn. Give --event, without --tag, --part or --mode."
        )
    if asked.run is not None and asked.event is None:
        found, tags = _of_test(store, asked)
    elif asked.event is not None and asked.run is None and asked.test is None:
        found, tags = _of_event(store, asked)
    else:
        raise InputError("Name one failure: a run's with --run and --test, or an imported one with --event.")
    assets = Assets(project)
    try:
        tag, part = asked.tag and assets.tag(asked.tag), ""
        if asked.part:
            if not tag and len(tags) != 1:
                raise ValueError("the record does not point at one device; name it with --tag")
            tag = tag or assets.tag(tags.pop())
            part = assets.part(tag, asked.part)
        found = replace(found, tag=tag, part=part, mode=failure_mode(asked.mode))
    except ValueError as error:
        raise InputError(f"Nothing was classified: {error}.") from None
    store.add_classification(found)
    return found


def _of_test(store: Store, asked: Classification) -> tuple[Classification, set[str]]:
    run = store.run(asked.run or "")
    if run.start.project_id != asked.project_id:
        raise InputError(f"Run {run.id} belongs to {run.start.project_id!r}. Give that project's file.")
    failed = list(dict.fromkeys(test.id for test in run.tests if test.verdict == "fail"))
    if not failed:
        raise InputError(f"No test failed in run {run.id}, so there is nothing to classify.")
    named = [each for each in failed if asked.test is None or each.casefold() == asked.test.casefold()]
    if len(named) != 1:
        raise InputError(
            f"Name one of the tests that failed in run {run.id} with --test: {first_few(failed)}."
        )
    tags = {finding.tag for test in run.tests if test.id == named[0] for finding in test.findings}
    return replace(asked, run=run.id, test=named[0]), tags - {""}


def _of_event(store: Store, asked: Classification) -> tuple[Classification, set[str]]:
    wanted = (asked.event or "").strip().lower()
    found = [event for event in store.history(asked.project_id) if wanted and event.id.startswith(wanted)]
    if len(found) != 1:
        raise InputError(
            f"{len(found) or 'No'} events of {asked.project_id!r} have an id that starts with "
            f"{quoted(wanted)}. `tripbench records history` lists the ids."
        )
    return replace(asked, event=found[0].id), {found[0].tag}

"""Effects that are other interlocks, as ESD-2 is in a row of ESD-1."""

from tripbench.importer.trips.causes import Draft
from tripbench.importer.trips.demands import OutputDraft


def find_cascades(drafts: list[Draft], outputs: list[OutputDraft]) -> set[str]:
    """Their tags in lower case. Each cause gains those that its own cascades lead on to."""
    named = {output.tag.casefold() for output in outputs} & {draft.number for draft in drafts}
    # An interlock that marks its own number is named after an output.
    own = {draft.number for draft in drafts if draft.number in map(str.casefold, draft.effects)}
    cascades = named - own
    effects: dict[str, dict[str, int]] = {}  # by interlock, then output: the shortest delay
    for draft in drafts:
        known = effects.setdefault(draft.number, {})
        known |= {tag: min(after, known.get(tag, after)) for tag, after in draft.effects.items()}
    for draft in drafts:
        for tag in draft.effects:
            if tag.casefold() in own - {draft.number} and effects[tag.casefold()].keys() - draft.effects:
                problem = f"{tag} is both an output and an interlock, and only the output was tripped"
                draft.reading.ask("tag", problem, fatal=False)
        _follow(draft, cascades, effects)
    return cascades


def _follow(draft: Draft, cascades: set[str], effects: dict[str, dict[str, int]]) -> None:
    waiting = [tag for tag in draft.effects if tag.casefold() in cascades]
    while waiting:
        through = waiting.pop()
        for tag, after in effects[through.casefold()].items():
            total = draft.effects[through] + after
            is_sooner = tag not in draft.effects or total < draft.effects[tag]
            if tag.casefold() in cascades and tag.casefold() != draft.number and is_sooner:
                draft.effects[tag] = total
                waiting.append(tag)

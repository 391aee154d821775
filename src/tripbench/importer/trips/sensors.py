"""The sensors that a row names, and their vote."""

import re
from collections.abc import Mapping

from tripbench.files.problems import quoted
from tripbench.importer.cells.tags import find_vote, named_tags
from tripbench.importer.cells.text import tidy, words
from tripbench.importer.trips.reading import Reading
from tripbench.spec.project import MooN, parse_vote


def read_sensors(reading: Reading, names: Mapping[str, str]) -> tuple[list[str], MooN | None]:
    """`names` are the causes and SIFs by their tags in lower case. No sensors if they are not understood."""
    votes: set[MooN] = set()
    sensors = list(reading.read("tag", lambda: _tags(reading, names, votes), "tags") or ())
    if len(sensors) == 1 and reading.has_answer("tags"):  # one tag may stand for a voted group
        sensors = list(reading.answer("tags"))
    if len(sensors) > 16 or len({tag.casefold() for tag in sensors}) < len(sensors):
        reading.ask("tag", "a cause takes up to 16 different sensors; split the row")
        return [], None
    if not sensors:
        return [], None
    vote = reading.read(
        "vote", lambda: _vote(reading, sensors, votes), "tags" if len(sensors) == 1 else "vote"
    )
    if vote is not None and (not isinstance(vote, MooN) or vote.n != len(sensors)):
        reading.ask("vote", "the mapping file's answer does not fit the tags and the vote")
    return sensors, vote


def _tags(reading: Reading, names: Mapping[str, str], votes: set[MooN]) -> list[str]:
    """Adds to `votes` any that is written beside them."""
    row, found = reading.row, []
    for each in (row, *row.more):
        if not each.text("tag"):
            raise ValueError("there is no tag")
        vote, text = find_vote(each.raw("tag"))
        votes.update([vote] if vote else [])
        named, rest = _listed(text, names)
        if not named:
            raise ValueError(f"{quoted(each.text('tag'))} is not a tag or a list of tags")
        voted = votes or row.text("vote") or reading.has_answer("vote")
        joined = re.search(r"(?i)[&+]|\b(and|und|et)\b", text)
        if re.search(r"\d|\b(and|not|all|both|any|or|except)\b", words(rest)) or (joined and not voted):
            raise ValueError(f"{quoted(each.text('tag'))} may hold logic; give its tags and their vote")
        if rest:
            reading.assume("tag", f"{quoted(each.text('tag'))} names only {', '.join(named)}")
        found += named
    return found


def _listed(text: str, names: Mapping[str, str]) -> tuple[list[str], str]:
    parts = [tidy(part) for part in re.split("[,\n]", text) if part.strip()]
    if not any(part.casefold() in names for part in parts):
        return named_tags(text)
    read = [
        ([names[part.casefold()]], "") if part.casefold() in names else named_tags(part) for part in parts
    ]
    if not all(tags for tags, _ in read):
        return [], text
    return [tag for tags, _ in read for tag in tags], tidy(" ".join(rest for _, rest in read))


def _vote(reading: Reading, sensors: list[str], votes: set[MooN]) -> MooN:
    row, count = reading.row, len(sensors)
    for text in (row.text("vote"), *row.joined("description"), row.text("setpoint")):
        votes.update(filter(None, find_vote(text)[:1]))
    written = words(row.text("vote"))
    if written in ("and", "all") and count == 1:
        raise ValueError(f"{written.upper()} joins it to another row; put the sensors of one vote in one row")
    if written in ("and", "all", "or", "any"):
        votes.add(MooN(count if written in ("and", "all") else 1, count))
    elif match := re.fullmatch(r"(\d+) ?(?:/|oo) ?(\d+|n)", row.text("vote").casefold()):
        votes.add(parse_vote(f"{match[1]}oo{match[2].replace('n', str(count))}"))
    elif written and (not votes or re.search(r"(?i)\d|\band\b", find_vote(row.text("vote"))[1])):
        raise ValueError(f"{quoted(row.text('vote'))} is not a vote; write it as in 2oo3")
    if len(votes) > 1 or any(each.n != count for each in votes):
        raise ValueError(f"the vote {' or '.join(sorted(map(str, votes)))} does not fit {', '.join(sensors)}")
    if not votes and count > 1:
        if answer := reading.answer("vote"):
            return MooN(*answer)
        reading.assume("tag", f"no vote is given, so any one sensor trips: 1oo{count}")
    return votes.pop() if votes else MooN(1, count)

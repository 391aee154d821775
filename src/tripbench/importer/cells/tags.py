"""Tags as a cell lists them: `PT-1A/B/C (2oo3)`, `TT-2031 ~ 2034`, `XV-1, XV-2`."""

import re
from contextlib import suppress
from functools import lru_cache

from tripbench.files.problems import quoted
from tripbench.importer.cells.text import tidy
from tripbench.spec.project import MooN, parse_vote

_MOST = 64
_VOTE = re.compile(
    r"(?i)(?<![\w-])(\d{1,2}) ?(?:oo|o\.o\.|out of|of|v|von|aus|sur|de) ?(\d{1,2})D?(?![\w-])"
    r"(?: vot(?:ing|ed?))?"
)
_TAG = re.compile(r"(?=.*\d)(?=.*[^\W\d_])\w+(?:[-.]\w+)*|[A-Z]+(?:[-_][A-Z]+)+")
_IN_WORDS = re.compile(r"(?<![\w-])(?:\d+-?)?[A-Z]+[-_]?\d[\w/~-]*")
_SUFFIX = re.compile(r"(?i)\d+[A-Z]?|[A-Z]\d?")
_THROUGH = re.compile(r"(?i) ?(?:~|\.{2,3}|…| (?:to|thru|through|bis|à) ) ?")


def find_vote(text: str) -> tuple[MooN | None, str]:
    """The vote in a text, and the text without it. Raises `ValueError` for an impossible one."""
    text = "\n".join(map(tidy, text.splitlines()))
    votes = {parse_vote(f"{match[1]}oo{match[2]}") for match in _VOTE.finditer(text)}
    if len(votes) > 1:
        raise ValueError(f"{quoted(text)} has several votes; give each its own row")
    return next(iter(votes), None), re.sub(r"[(\[]\s*[)\]]", "", _VOTE.sub("", text)).strip(" \n,:")


def expand_tags(text: str) -> list[str]:
    """Every tag that a cell names. Raises `ValueError` unless all of its text is tags."""
    joined = re.sub(r"\s*([-/~,;&+])\s*", r"\1", "\n".join(map(tidy, text.splitlines())))
    joined = re.sub(r"(?<![\w-])((?:\d+-?)?[A-Z]{1,5})\s(?=\d)", r"\1-", joined)  # PT 101
    joined = re.sub(r"(?<=\d) ?\(([A-Z](?:[/,~-][A-Z])+)\)", r"\1", joined)
    joined = re.sub(r"(?<=\d)\s(?=[A-Z](?:[/,~&-][A-Z])*$)", "", joined)  # PT-101 A/B
    joined = re.sub(r"(?<=\d[A-Z])-(?=[A-Z](?![\w-]))", "~", joined)  # PT-101A-C
    tags: list[str] = []
    for part in re.split(r"(?i)\s(?:and|und|et|y)\s|[/,;&+\n]|\s(?=\S*\d)", _THROUGH.sub("~", joined)):
        if not (part := part.strip()):
            continue
        first, through, last = part.partition("~")
        first = _with_suffix(tags[-1], first) if tags and _SUFFIX.fullmatch(first) else first
        if not _TAG.fullmatch(first) or len(first) > 100:
            raise ValueError(f"{quoted(tidy(text))} is not a tag or a list of tags")
        tags += _run(first, last, text) if through else [first]
        if len(tags) > _MOST:
            raise ValueError(f"{quoted(tidy(text))} names more than {_MOST} tags; split it")
    if not tags:
        raise ValueError("there is no tag")
    if len({tag.casefold() for tag in tags}) < len(tags):
        raise ValueError(f"{quoted(tidy(text))} names a tag twice")
    return tags


def is_vote(text: str) -> bool:
    return bool(_VOTE.fullmatch(tidy(text))) or text.casefold() in ("and", "or")


def named_tags(text: str) -> tuple[list[str], str]:
    """The tags in a cell that may also hold words, and those words. No tags if it is unclear which count."""
    with suppress(ValueError):
        return expand_tags(text), ""
    found, rest = [], []
    for part in re.split(r"(?<![-/~,])\n|[()]|: | [-–] ", text):
        try:
            found.append(expand_tags(part))
        except ValueError:
            rest.append(part)
    if "(" in text and _IN_WORDS.search(" ".join(rest)) and not re.match(r"\S*\d\S*\s*[(\n]", text):
        return [], tidy(text)  # in "Stop P-1 (MCC-3)" the tag in brackets is not the one
    if not found and len(inside := _IN_WORDS.findall(text)) == 1:
        with suppress(ValueError):
            return expand_tags(inside[0]), tidy(text.replace(inside[0], " "))
    return (found[0], tidy(" ".join(rest))) if len(found) == 1 else ([], tidy(text))


@lru_cache(maxsize=20_000)
def tags_in(text: str) -> tuple[str, ...]:
    """Whatever looks like a tag, to tell what a cell is for."""
    return tuple(named_tags(text)[0] or _IN_WORDS.findall(text)) if text else ()


def _with_suffix(tag: str, suffix: str) -> str:
    """`tag` with its end replaced: PT-1A and B give PT-1B; TT-2031 and 32 give TT-2032."""
    if suffix[0].isalpha():
        match = re.fullmatch(r"(.*[\d_.-])[A-Za-z]" + r"\d" * (len(suffix) - 1), tag)
        if match is None and len(suffix) > 1:
            return suffix
    else:
        digits = len(suffix) - suffix[-1].isalpha()
        match = re.fullmatch(rf"(.*?)\d{{1,{digits}}}" + "[A-Za-z]?" * suffix[-1].isalpha(), tag)
    if match is None:
        raise ValueError(f"{quoted(suffix)} does not continue {tag}; write the tags in full")
    return match[1] + suffix


def _run(first: str, last: str, text: str) -> list[str]:
    last = _with_suffix(first, last) if _SUFFIX.fullmatch(last) else last
    if first[:-1] == last[:-1] and first[-1].isalpha() and last[-1].isalpha():
        if first[-1] < last[-1] and first[-1].isupper() == last[-1].isupper():
            return [first[:-1] + chr(code) for code in range(ord(first[-1]), ord(last[-1]) + 1)]
    else:
        start, end = (re.fullmatch(r"(.*?)(\d+)(\D*)", tag) for tag in (first, last))
        if start and end and start.group(1, 3) == end.group(1, 3) and 0 < int(end[2]) - int(start[2]) < _MOST:
            numbers = range(int(start[2]), int(end[2]) + 1)
            return [f"{start[1]}{number:0{len(start[2])}}{start[3]}" for number in numbers]
    raise ValueError(f"{quoted(tidy(text))} is not a rising run of up to {_MOST} tags; list them")

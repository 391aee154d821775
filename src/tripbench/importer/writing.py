"""Writing a project file as a person would lay it out, with comments."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from tripbench.files.problems import Place
from tripbench.wording import printable

_WIDTH = 110
_PLAIN = re.compile(r"[\w°][\w°/.()+%'& -]*(?<! )")
_SPECIAL = {"null", "true", "false", "yes", "no", "on", "off"}


def project_text(
    data: Mapping[str, Any], header: Sequence[str] = (), comments: Mapping[Place, Sequence[str]] | None = None
) -> str:
    """YAML for a project's plain data. Each comment goes above the key at its place."""
    lines = [f"# {printable(line)}".rstrip() for line in header]
    return "\n".join([*lines, *_section(data, (), comments or {})]) + "\n"


def scalar(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if not isinstance(value, str):
        return json.dumps(value)
    if _PLAIN.fullmatch(value) and value.casefold() not in _SPECIAL:
        return value
    return json.dumps(printable(value), ensure_ascii=False)


def _flow(value: object) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{scalar(key)}: {_flow(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_flow, value))}]"
    return scalar(value)


def _section(data: Mapping[str, Any], place: Place, comments: Mapping[Place, Sequence[str]]) -> Iterator[str]:
    indent = "  " * len(place)
    for index, (key, value) in enumerate(data.items()):
        nested = isinstance(value, Mapping) and bool(value)
        if (not place and nested) or (place == ("sifs",) and index):
            yield ""
        yield from (f"{indent}# {printable(line)}" for line in comments.get((*place, key), ()))
        start = f"{indent}{scalar(key)}:"
        device = place in (("inputs",), ("outputs",))
        if nested and not (device and len(f"{start} {_flow(value)}") <= _WIDTH):
            yield start
            yield from _section(value, (*place, key), comments)
        elif isinstance(value, list | tuple) and len(f"{start} {_flow(value)}") > _WIDTH:
            yield start
            yield from (f"{indent}  - {_flow(each)}" for each in value)
        else:
            yield start if device and not value else f"{start} {_flow(value)}"

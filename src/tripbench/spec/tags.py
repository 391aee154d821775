"""The names that a project defines, and references to them in any letter case."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from tripbench.files.problems import Place, Problems, quoted

_LONGEST = 100


class Names:
    """One namespace. Holds even those names whose entries are wrong, so that using one is no new error."""

    def __init__(self, problems: Problems) -> None:
        self._problems = problems
        self._defined: dict[str, tuple[str, str, Place]] = {}
        self._by_kind: dict[str, list[str]] = {}

    def define(self, name: str, kind: str, place: Place) -> None:
        if not 0 < len(name) <= _LONGEST or not name.isprintable() or name != name.strip():
            self._problems.add(
                place, f"write a name of 1 to {_LONGEST} characters, with no space at its ends"
            )
        if first := self._defined.get(name.casefold()):
            line = self._problems.line_of(first[2])
            other = f"the {first[1]} {first[0]}" + (f" on line {line}" if line else "")
            self._problems.add(place, f"has the same name as {other} (case is ignored); rename one")
        else:
            self._defined[name.casefold()] = name, kind, place
            self._by_kind.setdefault(kind, []).append(name)

    def place_of(self, name: str) -> Place | None:
        found = self._defined.get(name.casefold())
        return found[2] if found else None

    def resolve(self, name: str, kinds: Sequence[str], place: Place) -> str:
        """The name in its own spelling. Reports one that is not of these kinds."""
        found = self._defined.get(name.casefold())
        if found and found[1] in kinds:
            return found[0]
        wanted = " or ".join(filter(None, (", ".join(kinds[:-1]), kinds[-1])))
        if found:
            self._problems.add(place, f"{found[0]} is defined as {found[1]}, not as {wanted}; name another")
        elif "," in name:
            self._problems.add(place, f"there is no {wanted} {quoted(name)}; write a list as [A, B]")
        else:
            known = [other for kind in kinds for other in self._by_kind.get(kind, ())]
            self._problems.add(
                place, f"there is no {wanted} {quoted(name)}; {self._problems.suggest(name, known)}"
            )
        return name

    def resolve_all(self, names: Sequence[str], kinds: Sequence[str], place: Place) -> tuple[str, ...]:
        return tuple(self.resolve(name, kinds, (*place, index)) for index, name in enumerate(names))


def defined_names(top: Mapping[str, Any], problems: Problems) -> tuple[Names, Names]:
    """The tags and the part names in a project file's data."""
    tags, parts = Names(problems), Names(problems)
    for key, kind in (("inputs", "input"), ("outputs", "output"), ("sifs", "SIF")):
        for tag, _ in _entries(top, key):
            tags.define(tag, kind, (key, tag))
    for sif, entry in _entries(top, "sifs"):
        for tag, _ in _entries(entry, "causes"):
            tags.define(tag, "cause", ("sifs", sif, "causes", tag))
    for name, _ in _entries(top, "parts"):
        parts.define(name, "part", ("parts", name))
    return tags, parts


def _entries(data: object, key: str) -> Iterator[tuple[str, object]]:
    if isinstance(data, Mapping) and isinstance(data.get(key), Mapping):
        yield from ((str(name), entry) for name, entry in data[key].items())

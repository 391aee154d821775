"""Reads a vendor's XML file into a tree of elements, each with its line number."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers import expat

from tripbench.errors import InputError
from tripbench.logic.st.frontend.tokens import Source

_DEEPEST = 100
_MOST_ELEMENTS = 1_000_000
_LANGUAGES = {
    "IL": "instruction list (IL)",
    "LD": "ladder (LD)",
    "FBD": "a function block diagram (FBD)",
    "SFC": "a sequential function chart (SFC)",
    "CFC": "a continuous function chart (CFC)",
    "NWL": "ladder, FBD or IL networks",
}


@dataclass(slots=True)
class Node:
    """An element, without its namespace."""

    file: str
    line: int
    tag: str
    attributes: dict[str, str]
    children: list["Node"] = field(default_factory=list)
    content: list["str | Node"] = field(default_factory=list)  # text and children, in order
    text_line: int = 0  # where the content starts, which is later than `line` after a long start tag

    def get(self, attribute: str) -> str:
        return self.attributes.get(attribute, "").strip()

    def find_all(self, path: str) -> list["Node"]:
        found = [self]
        for tag in path.split("/"):
            found = [child for node in found for child in node.children if tag in (child.tag, "*")]
        return found

    def find(self, path: str) -> "Node | None":
        return next(iter(self.find_all(path)), None)

    def need(self, path: str) -> "Node":
        return self.find(path) or self.fail(f"<{self.tag}> has no <{path}>; export the file again")

    def descendants(self) -> Iterator["Node"]:
        for child in self.children:
            yield child
            yield from child.descendants()

    def name(self, attribute: str = "name") -> str:
        if not re.fullmatch(r"[^\W\d][\w.]*", name := self.get(attribute)):
            self.fail(f"the {attribute} of <{self.tag}> is {name[:60]!r}, which is not an identifier")
        return name

    def text(self) -> str:
        inner = "".join(part if isinstance(part, str) else part.text() for part in self.content)
        ended = inner + "\n" if self.tag in ("br", "p", "div") else inner
        return ended.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")

    def source(self, text: str) -> Source:
        """Return generated Structured Text, placed at this element's line."""
        return Source(self.file, text, self.line)

    def code(self) -> Source:
        """Return the Structured Text that this element holds."""
        if len(self.children) == 1 and not any(isinstance(p, str) and p.strip() for p in self.content):
            return self.children[0].code()
        return Source(self.file, self.text(), self.text_line or self.line)

    def fail(self, message: str) -> NoReturn:
        raise InputError(f"{self.file}:{self.line}: {message}")

    def refuse(self, what: str) -> NoReturn:
        self.fail(
            f"{what} is not supported; rewrite it as plain Structured Text, or leave it out of the export"
        )


def body_of(pou: Node, name: str, implementations: list[Node]) -> Source:
    """Return a POU's body in Structured Text. Raises `InputError` for any other language."""
    for node in implementations:
        if node.tag != "ST":
            node.refuse(f"the body of {name}, in {_LANGUAGES.get(node.tag, node.tag)},")
    if len(implementations) != 1:
        pou.fail(f"{name} has {len(implementations)} bodies; export it with one, in Structured Text")
    return implementations[0].code()


class _Builder:
    def __init__(self, file: str) -> None:
        self.open = [Node(file, 1, "", {})]
        self.elements = 0
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = lambda _: self.open.pop()
        self.parser.CharacterDataHandler = self.add
        self.parser.CommentHandler = lambda text: self.add("\n" * text.count("\n"))
        self.parser.StartDoctypeDeclHandler = lambda *_: self.fail(
            "a DOCTYPE can declare entities, so it is refused; remove it"
        )

    def fail(self, message: str) -> NoReturn:
        raise InputError(f"{self.open[0].file}:{self.parser.CurrentLineNumber}: {message}")

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.elements += 1
        if len(self.open) > _DEEPEST or self.elements > _MOST_ELEMENTS:
            self.fail(f"the limit is {_MOST_ELEMENTS:,} elements, {_DEEPEST} deep; export less at a time")
        node = Node(self.open[0].file, self.parser.CurrentLineNumber, tag.rpartition(":")[2], attributes)
        self.open[-1].children.append(node)
        self.add(node)
        self.open.append(node)

    def add(self, part: str | Node) -> None:
        parent = self.open[-1]
        parent.text_line = parent.text_line or self.parser.CurrentLineNumber
        parent.content.append(part)


def parse_xml(file: str, text: str) -> Node:
    builder = _Builder(file)
    blank = len(text) - len(text.lstrip())
    # Nothing may come before the XML declaration, so blank lines there move behind it.
    moved = re.sub(r"\A(<\?xml[^>]*>)?", lambda start: start[0] + text[:blank], text[blank:])
    try:
        builder.parser.Parse(moved, True)
    except expat.ExpatError as error:
        damage = f"the XML is damaged ({expat.ErrorString(error.code)}); export the file again"
        raise InputError(f"{file}:{error.lineno}:{error.offset + 1}: {damage}") from None
    return builder.open[0].children[0]

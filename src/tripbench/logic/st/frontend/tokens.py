"""Source text: splits it into tokens, finds a token's place, and collects the errors found in it."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, cast

from lark import Token, Tree

from tripbench.errors import InputError
from tripbench.logic.st.tree import Place


@dataclass(frozen=True)
class Source:
    """A stretch of Structured Text, and the file and line where it starts."""

    name: str
    text: str
    first_line: int = 1
    list_name: str = ""  # of the global variable list that it starts, for `GVL.name`; by default the file's
    from_codesys: bool = False  # or from a relative, such as TwinCAT

    def line_at(self, offset: int) -> int:
        return self.first_line + self.text.count("\n", 0, offset)

    def followed_by(self, text: str) -> "Source":
        """Return more text, as if it stood on the last line of this."""
        return Source(self.name, text, self.line_at(len(self.text.rstrip())))


class Syntax(Tree[Any]):
    children: list[Any]  # trees, tokens or None, in the order that the rule gives

    def each(self, rule: str) -> "list[Syntax]":
        """Return every subtree that this rule of the grammar made."""
        return cast("list[Syntax]", list(self.find_data(rule)))


Parsed = Syntax | Token
Where = Parsed | Place | int  # where an error is; a number is an offset in the listing

MAX_CHARACTERS = 5_000_000
MAX_TOKEN = 200
MAX_ERRORS = 100

_WORDS = """PROGRAM END_PROGRAM FUNCTION_BLOCK END_FUNCTION_BLOCK FUNCTION END_FUNCTION TYPE END_TYPE STRUCT
END_STRUCT CONFIGURATION END_CONFIGURATION ARRAY OF AT END_VAR IF THEN ELSIF ELSE END_IF CASE END_CASE FOR TO
BY DO END_FOR WHILE END_WHILE REPEAT UNTIL END_REPEAT EXIT CONTINUE RETURN AND OR XOR NOT MOD VAR_GLOBAL"""
_SECTIONS = "VAR VAR_INPUT VAR_OUTPUT VAR_IN_OUT VAR_TEMP VAR_EXTERNAL"
KEYWORDS = {word: word for word in _WORDS.split()} | dict.fromkeys(_SECTIONS.split(), "SECTION")
KEYWORDS |= dict.fromkeys(("CONSTANT", "RETAIN", "NON_RETAIN", "PERSISTENT"), "QUALIFIER")
KEYWORDS |= {"TRUE": "TRUTH", "FALSE": "TRUTH", "AND_THEN": "AND", "OR_ELSE": "OR"}
# Outside a CONFIGURATION these are ordinary names: `On` is a common value of an enumeration.
TASK_WORDS = ("RESOURCE", "END_RESOURCE", "ON", "TASK", "WITH")
SYMBOLS = {":=": "_ASSIGN", "=>": "_ARROW", "..": "_RANGE", ".": "_DOT", ",": "_COMMA", ";": "_SEMI"}
SYMBOLS |= {":": "_COLON", "(": "_OPEN", ")": "_CLOSE", "[": "_LEFT", "]": "_RIGHT"}
SYMBOLS |= {"**": "POWER", "*": "TIMES", "/": "TIMES", "+": "SIGN", "-": "SIGN", "&": "AND"}
SYMBOLS |= {"=": "EQUAL", "<>": "EQUAL", "<": "ORDER", ">": "ORDER", "<=": "ORDER", ">=": "ORDER"}
_TOKEN = re.compile(
    r"""(?P<SKIP>[\s\ufeff\xa0\x1a]+|//[^\r\n]*)
    |(?P<COMMENT>\(\*|/\*|\{)
    |(?P<DURATION>(?:TIME|T)\#[-+]?(?:\w|\.(?=\d))*)
    |(?P<DATE>(?:L?DATE|L?D|L?TOD|L?DT|TIME_OF_DAY|DATE_AND_TIME)\#\d[-\d:.]*)
    |(?P<PREFIX>[a-z_]\w*\#)
    |(?P<NAME>[a-z_]\w*)
    |(?P<NUMBER>\d+\#\w*|\d[\d_]*(?:\.\d[\d_]*)?(?:e[-+]?\d+)?)
    |(?P<ADDRESS>%[IQM][XBWDL]?(?:\*|\d+(?:\.\d+)*))
    |(?P<BIT>%X\d+)
    |(?P<STRING>'[^'\n]*'|"[^"\n]*")
    |(?P<SYMBOL>:=|=>|\.\.|\*\*|<>|<=|>=|[-+*/=<>&.,;:()\[\]])
    |(?P<STRAY>.)""",
    re.VERBOSE | re.IGNORECASE | re.ASCII | re.DOTALL,
)
_COMMENT_MARKS = {"(*": re.compile(r"\(\*|\*\)"), "/*": re.compile(r"\*/"), "{": re.compile(r"\}")}
_CONDITIONAL = re.compile(r"\{\s*(IF|ELSIF|ELSE|END_IF|#?INCLUDE)\b", re.IGNORECASE)


class CompileError(Exception):
    """An error in the program. It has no message if its cause is an error that is already reported."""

    def __init__(self, at: Where, message: str = "") -> None:
        self.at, self.message = at, message


def rule_of(node: Parsed) -> str:
    """Return the grammar rule that made a tree, or the kind of a token."""
    return node.type if isinstance(node, Token) else node.data


def first_token(node: Parsed) -> Token:
    while isinstance(node, Syntax):
        node = node.children[0]
    return node


def position(node: Parsed) -> int:
    return first_token(node).start_pos or 0


class Listing:
    """All the sources joined into one text, and the errors found in them."""

    def __init__(self, sources: Sequence[Source]) -> None:
        if sum(len(source.text) for source in sources) > MAX_CHARACTERS:
            raise InputError(f"{sources[0].name}: a program may have {MAX_CHARACTERS:,} characters at most")
        self._sources = sources
        self._texts = [re.sub(r"\r\n?", "\n", source.text) + "\n" for source in sources]
        self._text = "".join(self._texts)
        self._starts = [0, *accumulate(map(len, self._texts))]
        self._lines = [0, *(match.end() for match in re.finditer("\n", self._text))]
        starts = zip(sources, self._starts, strict=False)  # a source's line is the listing's plus its shift
        self._shifts = [source.first_line - bisect_right(self._lines, start) for source, start in starts]
        self._brackets: list[int] = []  # their offsets, since the parser drops them
        self._excerpt = self._text_of  # bound once, since every node's place holds it
        self._errors: set[tuple[int, str]] = set()

    def source_of(self, token: Token) -> Source:
        return self._sources[bisect_right(self._starts, position(token)) - 1]

    def _locate(self, offset: int) -> tuple[str, int, int]:
        index, line = bisect_right(self._starts, offset) - 1, bisect_right(self._lines, offset)
        return self._sources[index].name, line + self._shifts[index], offset - self._lines[line - 1] + 1

    def place(self, at: Parsed, first: Parsed | None = None, last: Parsed | None = None) -> Place:
        """Return the place of an expression. Its text is that of `at`, or runs from `first` to `last`."""
        offset = position(at)
        return Place(*self._locate(offset), offset, self._excerpt, first or at, last or at)

    def line_place(self, node: Parsed) -> Place:
        """Return the place of a statement. Its text is the rest of the line."""
        return Place(*self._locate(offset := position(node)), offset, self._excerpt, node, None)

    def _text_of(self, first: Parsed, last: Parsed | None) -> str:
        """Return the text from one node to another, widened until its brackets match."""
        start = position(first)
        if last is None:
            return " ".join(self._text[start : start + MAX_TOKEN].partition("\n")[0].split())
        end, depth = self._end_of(last), 0
        before = following = bisect_left(self._brackets, start)
        while following < len(self._brackets) and (depth or self._brackets[following] < end):
            at, following = self._brackets[following], following + 1
            depth, end = depth + (1 if self._text[at] in "([" else -1), max(end, at + 1)
            if depth < 0:
                before, depth, start = before - 1, 0, self._brackets[before - 1]
        return " ".join(self._text[start:end].split())

    def _end_of(self, node: Parsed) -> int:
        if isinstance(node, Token):
            return position(node) + len(node)
        *_, last = (child for child in node.children if child is not None)
        if isinstance(last, Syntax) and not last.children:  # `f()` has no token after its opening bracket
            return self._brackets[bisect_left(self._brackets, self._end_of(node.children[0]))] + 1
        return self._end_of(last)

    def report(self, at: Where, message: str) -> None:
        offset = at if isinstance(at, int) else at.offset if isinstance(at, Place) else position(at)
        self._errors.add((offset, message))
        if len(self._errors) >= MAX_ERRORS:
            self.raise_errors()

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Record a `CompileError` and carry on, so that one run shows every error."""
        try:
            yield
        except CompileError as error:
            if error.message:
                self.report(error.at, error.message)

    def raise_errors(self) -> None:
        lines = ["{}:{}:{}: {}".format(*self._locate(at), message) for at, message in sorted(self._errors)]
        if len(lines) >= MAX_ERRORS:
            lines.append(f"Stopped after {MAX_ERRORS} errors.")
        if lines:
            raise InputError("\n".join(lines))

    def tokens(self) -> Iterator[Token]:
        configuring = False
        for kind, text, offset in self._words():
            if kind == "SYMBOL":
                kind = SYMBOLS[text]
                if text in "([])":
                    self._brackets.append(offset)
            elif kind == "NAME":
                word = text.upper()
                configuring = word == "CONFIGURATION" or (configuring and word != "END_CONFIGURATION")
                kind = word if configuring and word in TASK_WORDS else KEYWORDS.get(word, kind)
            if kind == "END_TYPE":  # vendors leave out the semicolon here, and after END_STRUCT
                yield Token("_SEMI", text, offset)
            yield Token(kind, text, offset)
            if kind == "END_STRUCT":
                yield Token("_SEMI", text, offset)

    def _words(self) -> Iterator[tuple[str, str, int]]:
        for text, start in zip(self._texts, self._starts, strict=False):
            at = 0
            while match := _TOKEN.match(text, at):
                kind, at = str(match.lastgroup), match.end()
                if kind == "COMMENT":
                    at = self._skip_comment(text, match, start)
                elif kind != "SKIP":
                    if len(match[0]) > MAX_TOKEN and kind != "STRING":
                        self.report(start + match.start(), f"a word may have {MAX_TOKEN} characters at most")
                    yield kind, match[0][:MAX_TOKEN], start + match.start()

    def _skip_comment(self, text: str, opening: re.Match[str], start: int) -> int:
        if conditional := _CONDITIONAL.match(text, opening.start()):
            self.report(start + opening.start(), f"the pragma {{{conditional[1]}}} is not supported")
        depth = 1
        for mark in _COMMENT_MARKS[opening[0]].finditer(text, opening.end()):
            depth += 1 if mark[0] == "(*" else -1
            if not depth:
                return mark.end()
        self.report(start + opening.start(), f"this {opening[0]} is never closed")
        self.raise_errors()
        return len(text)

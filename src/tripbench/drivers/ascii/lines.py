"""ASCII requests and replies: templates such as `T={value} C`, terminators and checksums. No I/O."""

import math
import re
from decimal import Decimal
from functools import cache, reduce
from operator import xor
from typing import Literal

LONGEST_LINE = 256
_FIELD = re.compile(r"\{\{|\}\}|\{[^{}]*\}|[{}]")
_VALUE = re.compile(r"\{value(?::(\+?0?[0-9]{0,2}\.[0-9]f))?\}")
_ANY = "{any}"
# Possessive, so that a number is never split to make the rest fit.
_NUMBER = r" *+([+-]? *+(?:[0-9]++(?:POINT[0-9]*+)?+|POINT[0-9]++)(?:[eE][+-]?[0-9]{1,3})?+) *+"


class Template:
    """Text with at most one `{value}`. Each `{any}` stands for everything up to the text that follows it."""

    def __init__(self, text: str, decimal: str) -> None:
        if not text or len(text) > LONGEST_LINE or max(map(ord, text)) > 0xFF:
            raise ValueError(f"{text[:40]!r} must be 1 to {LONGEST_LINE} Latin-1 characters")
        self._decimal = decimal
        self._parts = _split(text)
        values = [match for part in self._parts[1::2] if (match := _VALUE.fullmatch(part))]
        if len(values) > 1:
            raise ValueError(f"{text!r} has more than one {{value}}; write {{any}} for the others")
        self.has_value, self.has_any = bool(values), _ANY in self._parts[1::2]
        self._format = values[0][1] if values else None
        self.is_whole = bool(self._format and self._format.endswith(".0f"))
        pattern = re.escape(self._parts[0])
        for field, literal in zip(self._parts[1::2], self._parts[2::2], strict=True):
            if field != _ANY:
                pattern += _NUMBER.replace("POINT", re.escape(decimal)) + re.escape(literal.lstrip(" "))
            else:
                pattern += f"(?>.*?{re.escape(literal)})" if literal else ".*+"
        self._pattern = re.compile(pattern, re.DOTALL)

    def matches(self, line: str) -> bool:
        return self._pattern.fullmatch(line) is not None

    def value_in(self, line: str) -> float | None:
        if not self.has_value or not (match := self._pattern.fullmatch(line)):
            return None
        value = float(match[1].replace(" ", "").replace(self._decimal, "."))
        if self._format and match[1] != self._number(value).strip():
            return None  # a fixed format shows a lost sign or digit
        return value if math.isfinite(value) else None

    def render(self, value: float = 0) -> str:
        fields = ("0" if field == _ANY else self._number(value) for field in self._parts[1::2])
        return self._parts[0] + "".join(map(str.__add__, fields, self._parts[2::2]))

    def _number(self, value: float) -> str:
        text = format(value, self._format) if self._format else f"{Decimal(repr(value)).normalize():f}"
        return text.replace(".", self._decimal)


def _split(text: str) -> list[str]:
    """Literal text and fields in turn, starting and ending with literal text."""
    parts, position = [""], 0
    for match in _FIELD.finditer(text):
        parts[-1] += text[position : match.start()]
        field, position = match[0], match.end()
        if field in ("{{", "}}"):
            parts[-1] += field[0]
        elif field != _ANY and not _VALUE.fullmatch(field):
            raise ValueError(
                f"{field!r} in {text!r} is not a field; use {{value}}, {{value:.2f}} or {{any}}, "
                "and double a brace that is part of the line"
            )
        elif len(parts) > 1 and not parts[-1]:
            raise ValueError(f"{text!r} has two fields in a row; put the text that separates them between")
        else:
            parts += [field, ""]
    parts[-1] += text[position:]
    return parts


@cache
def template(text: str, decimal: str = ".") -> Template:
    return Template(text, decimal)


Checksum = Literal["none", "sum", "xor"]
Terminator = Literal["cr", "lf", "crlf", "etx"]
_TERMINATORS = {"cr": b"\r", "lf": b"\n", "crlf": b"\r\n", "etx": b"\x03"}


def _check(body: bytes, checksum: Checksum) -> bytes:
    if checksum == "none":
        return b""
    return b"%02X" % (sum(body) % 256 if checksum == "sum" else reduce(xor, body, 0))


class Lines:
    """One direction of a link."""

    def __init__(self, terminator: Terminator, checksum: Checksum) -> None:
        self.terminator, self._checksum = _TERMINATORS[terminator], checksum

    def encode(self, line: str) -> bytes:
        body = line.encode("latin-1")
        return body + _check(body, self._checksum) + self.terminator

    def decode(self, data: bytes) -> list[str]:
        """The whole lines, less any that is too long or has a wrong checksum."""
        lines = []
        for ended in data.split(self.terminator)[:-1]:
            line = ended.strip(b"\r\n")
            body, stated = (line, b"") if self._checksum == "none" else (line[:-2], line[-2:])
            if 0 < len(body) <= LONGEST_LINE and stated.upper() == _check(body, self._checksum):
                lines.append(body.decode("latin-1"))
        return lines

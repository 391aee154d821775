"""An ASCII link in a rig file: its line format, and the commands that its points name."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from tripbench.drivers.ascii.lines import Checksum, Lines, Template, Terminator, template
from tripbench.drivers.serial.link import UnnumberedLink
from tripbench.spec.base import Model


def _line(text: str) -> str:
    if "\r" in text or "\n" in text:
        raise ValueError(f"{text!r} holds a line end; leave it out, and set the link's `terminator`")
    template(text)
    return text


def _with_value(text: str) -> str:
    if not template(text).has_value:
        raise ValueError(f"{text!r} does not say where the number is; write it as in 'T={{value}}'")
    return text


def _without_value(text: str) -> str:
    if template(text).has_value:
        raise ValueError(f"{text!r} cannot have a {{value}}; remove it")
    return text


def _sendable(text: str) -> str:
    if template(text).has_any:
        raise ValueError(f"{text!r} is sent, so it cannot have {{any}}; write the text itself")
    return text


_Line = Annotated[str, AfterValidator(_line)]
_Sent = Annotated[_Line, AfterValidator(_sendable)]


class Command(Model):
    request: Annotated[_Sent, AfterValidator(_without_value)]
    reply: Annotated[_Line, AfterValidator(_with_value)]
    bad: Annotated[
        tuple[Annotated[_Line, AfterValidator(_without_value)], ...],
        BeforeValidator(lambda given: [given] if isinstance(given, str) else given),
    ] = ()
    write: Annotated[_Sent, AfterValidator(_with_value)] | None = None
    ack: _Line | None = None

    @model_validator(mode="after")
    def _writes_are_acknowledged(self) -> Self:
        if (self.write is None) != (self.ack is None):
            raise ValueError("`write` and `ack` go together: a write counts only once it is acknowledged")
        return self

    def is_bad(self, line: str) -> bool:
        return any(template(text).matches(line) for text in self.bad)


class AsciiLink(UnnumberedLink):
    commands: dict[str, Command] = Field(max_length=1000)
    terminator: Terminator = "crlf"
    reply_terminator: Terminator | None = None
    checksum: Checksum = "none"
    decimal: Literal["point", "comma"] = "point"

    @property
    def requests(self) -> Lines:
        return Lines(self.terminator, self.checksum)

    @property
    def replies(self) -> Lines:
        return Lines(self.reply_terminator or self.terminator, self.checksum)

    def template(self, text: str) -> Template:
        return template(text, "," if self.decimal == "comma" else ".")

"""The rig file: the wiring. After loading, every signal and link is spelt as it was defined."""

from typing import Literal

from pydantic import Field, SerializeAsAny

from tripbench.spec.base import Model
from tripbench.spec.outlets import Broker, SignalServer
from tripbench.spec.variables import MappedVariable
from tripbench.units import SECOND, Duration, Number

PointType = Literal["bool", "int16", "uint16", "int32", "uint32", "float32", "float64"]
Enters = Literal["process", "loop", "register"]


class Link(Model):
    """The keys that all links have. Each protocol subclasses this to add its own."""

    protocol: str
    timeout: Duration = SECOND
    stale_after: Duration | None = None

    def stale_limit(self, scan: int, poll: int = 0) -> int:
        """Return the age at which this link's values become bad.

        It allows two polls, because a value read early in one is replaced only at the end of the next.
        """
        if self.stale_after is not None:
            return self.stale_after
        return max(3 * scan, 2 * self.timeout) + 2 * poll


class Point(Model):
    """Where a signal lives on a link. Loading fills in `type` and gives `address` one standard spelling."""

    link: str
    address: str
    type: PointType | None = None
    order: Literal["ABCD", "CDAB", "BADC", "DCBA"] = "ABCD"
    raw: tuple[Number, Number] | None = None
    invert: bool = False

    @property
    def place(self) -> tuple[str, str]:
        """The link and address. Two signals that share a point have the same place."""
        return self.link, self.address

    @property
    def registers(self) -> int:
        """How many 16-bit registers its type takes."""
        return {"int32": 2, "uint32": 2, "float32": 2, "float64": 4}.get(self.type or "", 1)


class BenchSignal(Model):
    """How the bench reaches one signal.

    Loading puts a plain point in `drive` if the bench drives that signal (an input, bypass, reset or manual
    trip) and otherwise in `watch`. A plain `manual` goes the same way.
    """

    drive: Point | Literal["manual"] | None = None
    watch: Point | Literal["manual"] | None = None
    enable: Point | None = None
    enters: Enters = "register"


class Rig(Model):
    format: int
    name: str = ""
    solver: Literal["emulator", "plc"] = "emulator"
    simulated: bool = False
    links: dict[str, SerializeAsAny[Link]] = Field(default_factory=dict)
    io: dict[str, Point] = Field(default_factory=dict)
    bench: dict[str, BenchSignal] = Field(default_factory=dict)
    servers: dict[str, SignalServer] = Field(default_factory=dict)
    mqtt: Broker | None = None
    variables: dict[str, MappedVariable] = Field(default_factory=dict)

    @property
    def only_maps(self) -> bool:
        """Whether the rig only maps signals to a program's variables. The virtual plant is then used."""
        return bool(self.variables) and not (self.links or self.bench or self.servers or self.mqtt)

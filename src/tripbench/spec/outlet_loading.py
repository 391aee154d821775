"""Checks a rig's `servers` and `mqtt` against its project and its links."""

from collections.abc import Callable, Mapping
from pathlib import Path

from tripbench.files.problems import Place, Problems
from tripbench.spec.building import build, section
from tripbench.spec.outlets import HEARTBEAT, RUNNING, Broker, ServedPoint, SignalServer
from tripbench.spec.rig import Link, Point
from tripbench.spec.secrets import LITERAL_PASSWORD, literal_password_keys
from tripbench.spec.signals import Signal
from tripbench.spec.wiring import point_problems

_Resolve = Callable[[Point, bool, bool], Point]
"""Checks a Modbus point, given whether it is boolean and whether it is written."""

STATUS_SIGNALS = (
    Signal(RUNNING, "emulator", "running", "out", "boolean"),
    Signal(HEARTBEAT, "emulator", "heartbeat", "out", "analog"),
)


def load_broker(data: object, problems: Problems) -> Broker | None:
    if data is None or (keys := section(data, ("mqtt",), problems)) is None:
        return None
    for key in literal_password_keys(keys):
        problems.add(("mqtt", key), LITERAL_PASSWORD)
        del keys[key]
    if (broker := build(Broker, keys, ("mqtt",), problems)) is None:
        return None
    if broker.password_env and not broker.user:
        problems.add(("mqtt", "password_env"), "a password needs a user; add user")
    if broker.ca_file is None:
        return broker
    if not broker.tls:
        problems.add(("mqtt", "ca_file"), "would not be used; add tls: true")
    beside_rig = Path(problems.source).parent / broker.ca_file
    return broker.model_copy(update={"ca_file": str(beside_rig.absolute())})


def load_servers(
    data: object,
    signals: Mapping[str, Signal],
    links: Mapping[str, Link],
    resolve: _Resolve,
    problems: Problems,
) -> dict[str, SignalServer]:
    """Build and check a rig's `servers`. The keys of `signals` are case-folded names."""
    taken = {
        (getattr(link, "host", None), getattr(link, "port", None)): f"link {name}"
        for name, link in links.items()
    }
    servers = {}
    for name, entry in (section(data, ("servers",), problems) or {}).items():
        place = ("servers", name)
        if (server := build(SignalServer, entry, place, problems)) is None:
            continue
        if other := taken.get((server.host, server.port)):
            problems.add((*place, "port"), f"{other} has this address too; choose another port")
        taken.setdefault((server.host, server.port), f"server {name}")
        if server.protocol == "modbus-tcp":
            points = _RegisterMap(server, resolve, problems).load(signals, (*place, "points"))
            server = server.model_copy(update={"points": points})
        else:
            for key in sorted(server.model_fields_set & {"unit", "points"}):
                problems.add((*place, key), "is for Modbus; OPC UA nodes go by signal name, so remove it")
        servers[name] = server
    return servers


class _RegisterMap:
    def __init__(self, server: SignalServer, resolve: _Resolve, problems: Problems) -> None:
        self._server, self._resolve, self._problems = server, resolve, problems
        self._holders: dict[tuple[str, int, int], str] = {}  # by table, number and bit

    def load(self, signals: Mapping[str, Signal], place: Place) -> dict[str, ServedPoint]:
        known = {**signals, **{signal.name: signal for signal in STATUS_SIGNALS}}
        points = {}
        for name, point in self._server.points.items():
            if (signal := known.get(name.strip().casefold())) is None:
                remedy = self._problems.suggest(name, [signal.name for signal in known.values()])
                self._problems.add((*place, name), f"the project has no such signal; {remedy}")
            elif signal.name in points:
                self._problems.add((*place, name), f"{signal.name} is already served above; remove one")
            else:
                try:
                    points[signal.name] = self._checked(signal, point)
                except ValueError as error:
                    self._problems.add((*place, name), str(error))
        return points

    def _checked(self, signal: Signal, served: ServedPoint) -> ServedPoint:
        counts = signal.kind == "text" or signal.name == HEARTBEAT
        if counts and (served.raw or served.invert):
            raise ValueError("is a plain whole number; remove raw and invert")
        point = Point(link="", **served.model_dump(exclude={"quality", "command"}))
        for key, message in point_problems(point, "analog" if counts else signal.kind):
            raise ValueError(f"{key} {message}")
        point = self._take(self._resolve(point, signal.kind == "boolean", False), signal.name)
        if served.command and signal.attribute not in self._server.accept:
            raise ValueError("only a reset or bypass that the server lists under accept can have a command")
        bits = {
            key: self._take(self._resolve(Point(link="", address=at), True, key == "command"), signal.name)
            for key, at in (("quality", served.quality), ("command", served.command))
            if at
        }
        addresses = {key: bit.address for key, bit in bits.items()}
        return served.model_copy(update={"address": point.address, "type": point.type, **addresses})

    def _take(self, point: Point, name: str) -> Point:
        table, _, position = point.address.partition(" ")
        start, _, bit = position.partition(".")
        numbers = range(int(start), int(start) + point.registers)
        cells = [(table, number, each) for number in numbers for each in ([int(bit)] if bit else range(16))]
        if other := next(filter(None, map(self._holders.get, cells)), None):
            raise ValueError(f"{point.address} overlaps a point of {other}; move one of them")
        self._holders.update(dict.fromkeys(cells, name))
        return point

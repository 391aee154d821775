"""The lines that a script or a pipe gives to a running emulator."""

from tripbench.field.names import find_name
from tripbench.files.problems import quoted
from tripbench.runtime.desk import Desk
from tripbench.spec.project import Project

HELP = "Commands: reset SIF, reset all, bypass INPUT on|off, trip SIF [on|off], quit."
_LONGEST_COMMAND = 300


def carry_out(line: str, project: Project, desk: Desk) -> None:
    """Raises `ValueError` if the line is not a command for this project."""
    if len(line) > _LONGEST_COMMAND:
        raise ValueError(f"A line of over {_LONGEST_COMMAND} characters is not a command.")
    verb, *rest = line.split()
    switch = rest.pop().lower() if len(rest) > 1 and rest[-1].lower() in ("on", "off") else None
    name = " ".join(rest)
    match verb.lower(), switch:
        case "reset", None if name.lower() == "all" and "all" not in map(str.lower, project.sifs):
            desk.reset_all()
        case "reset", None if name:
            desk.reset(find_name(name, project.sifs, "a SIF"))
        case "trip", _ if name:
            desk.trip(find_name(name, project.sifs, "a SIF"), switch != "off")
        case "bypass", "on" | "off":
            desk.bypass(find_name(name, project.inputs, "an input"), switch == "on")
        case _:
            raise ValueError(f"{quoted(line)} is not a command. {HELP}")

"""The default name of each signal's variable. A rig file can give another."""

import re
from collections.abc import Iterable

from tripbench.errors import InputError


def variable_name(signal: str) -> str:
    """`PT-1A` gives `PT_1A`, `SIF-1.reset` gives `SIF_1_reset`, and `10-PT--1` gives `T_10_PT_1`."""
    # An identifier may not end in an underscore, or hold two in a row.
    name = re.sub(r"[^A-Za-z0-9]+", "_", signal).rstrip("_")
    return f"T_{name}".rstrip("_") if not name or name[0].isdigit() else name


def variable_names(signals: Iterable[str]) -> dict[str, str]:
    """Return each signal's variable name. Raises `InputError` if two match, ignoring case."""
    names = {signal: variable_name(signal) for signal in signals}
    owners: dict[str, str] = {}
    clashes = [
        f"{owner} and {signal} would both be the variable {name}; rename one of the tags."
        for signal, name in names.items()
        if (owner := owners.setdefault(name.upper(), signal)) != signal
    ]
    if clashes:
        more = [f"... and {len(clashes) - 10} more."] if len(clashes) > 10 else []
        raise InputError("\n".join(clashes[:10] + more))
    return names

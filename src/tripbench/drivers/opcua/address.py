"""Node ids, as a rig file spells them."""

import base64
import re
from typing import NamedTuple
from urllib.parse import unquote
from uuid import UUID

from tripbench.files.problems import quoted

_NODE_ID = re.compile(r"(?:(?:ns *= *([0-9]{1,5})|nsu *= *([^;]+?)) *; *)?([isgb]) *=(.+)", re.IGNORECASE)
_LONGEST = 4096


class Address(NamedTuple):
    namespace: int | str  # an index or a URI
    identifier: int | str | UUID | bytes

    def __str__(self) -> str:
        if isinstance(self.namespace, str):
            prefix = f"nsu={self.namespace.replace('%', '%25').replace(';', '%3B')};"
        else:
            prefix = f"ns={self.namespace};" if self.namespace else ""
        if isinstance(self.identifier, bytes):
            return f"{prefix}b={base64.b64encode(self.identifier).decode()}"
        kind = "s" if isinstance(self.identifier, str) else "i" if isinstance(self.identifier, int) else "g"
        return f"{prefix}{kind}={self.identifier}"


def parse_address(text: str) -> Address:
    try:
        if len(text) > _LONGEST or not (match := _NODE_ID.fullmatch(text.strip())):
            raise ValueError
        index, uri, kind, identifier = match.groups()
        if int(index or 0) >= 2**16:
            raise ValueError
        return Address(unquote(uri) if uri else int(index or 0), _identifier(kind.lower(), identifier))
    except ValueError:
        raise ValueError(
            f"{quoted(text)} is not an OPC UA node id; write one such as ns=2;s=Tank.Level, ns=2;i=1001 or "
            "nsu=urn:plant;s=Tank.Level (`tripbench probe --browse` lists them)"
        ) from None


def _identifier(kind: str, text: str) -> int | str | UUID | bytes:
    if kind == "s":
        return text
    if kind == "g":
        return UUID(text.strip())
    if kind == "b":
        return base64.b64decode(text.strip(), validate=True)
    if not text.strip().isdecimal() or int(text) >= 2**32:
        raise ValueError
    return int(text)

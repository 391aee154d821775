"""The links that an I/O list names, in its columns or above its heading."""

from typing import Any

from tripbench.files.problems import quoted
from tripbench.importer.cells.headings import IO_HEADINGS
from tripbench.importer.findings import Findings
from tripbench.importer.io_list.rows import IoRow

_PLACEHOLDER = "127.0.0.1"
_KEYS = ("host", "url", "port", "station")


class Links:
    def __init__(self, findings: Findings) -> None:
        self.keys: dict[str, dict[str, Any]] = {}  # by name, as a rig file has them
        self.remarks: dict[str, str] = {}
        self._findings = findings
        self._titles: dict[str, dict[str, str]] = {}

    def name(self, row: IoRow, *, node: bool) -> str:
        """The link of this row's point. Raises `ValueError`."""
        if row.grid.title not in self._titles:
            self._titles[row.grid.title] = _title_block(row)
        given = self._titles[row.grid.title] | {key: row.text(key) for key in _KEYS if row.text(key)}
        host = given.get("host", _PLACEHOLDER)
        if host.count(":") == 1:
            host, given["port"] = host.split(":")
        port = _whole(given.get("port", "4840" if node else "502"), "port", 65535)
        keys: dict[str, Any]
        if node:
            keys = {"protocol": "opcua", "url": given.get("url", f"opc.tcp://{host}:{port}")}
        else:
            unit = _whole(given.get("station", "1"), "unit id", 255)
            keys = {"protocol": "modbus-tcp", "host": host, "port": port, "unit": unit}
        if known := next((name for name, other in self.keys.items() if other == keys), None):
            return known
        name = f"plc{len(self.keys) + 1}" if self.keys else "plc"
        self.keys[name], self.remarks[name] = keys, row.grid.title
        cell = row.grid.ref(row.heading.row, row.column("tag"))
        if "host" not in given and not (node and "url" in given):
            self.remarks[name] = "A placeholder: put the controller's address here"
            self._findings.warning(
                cell,
                f"the list names no host, so link {name} has the placeholder {_PLACEHOLDER}; correct the rig",
            )
        if not node and not {"port", "station"} <= given.keys():
            self._findings.assumed(cell, f"link {name} is Modbus TCP on port {port}, unit {keys['unit']}")
        return name


def _whole(text: str, what: str, most: int) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 6 and int(text) <= most):
        raise ValueError(f"{quoted(text)} is not a {what}; write a whole number up to {most}")
    return int(text)


def _title_block(row: IoRow) -> dict[str, str]:
    """`IP address: 10.0.0.5`, in one cell or two."""
    found = {}
    for cells in row.grid.rows[: row.heading.row - 1]:
        texts = [text for text in dict.fromkeys(cells) if text]
        for text, following in zip(texts, [*texts[1:], ""], strict=False):
            label, _, value = text.partition(":")
            meaning, value = IO_HEADINGS.meaning(label), value.strip() or following
            if meaning in _KEYS and value and not IO_HEADINGS.meaning(value):
                found[str(meaning)] = value
    return found

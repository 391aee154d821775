"""Writes files so that they survive a power cut, and gives each line a checksum."""

import json
import os
import sys
import zlib
from pathlib import Path
from typing import Any


def append_durably(path: Path, data: bytes) -> None:
    with path.open("ab") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def sync_folder(folder: Path) -> None:
    """Flush a folder's list of files to disk. Windows cannot open a folder, so there it does nothing."""
    if sys.platform != "win32":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def checksum(data: bytes) -> str:
    return f"{zlib.crc32(data):08x}"


def sealed(entry: dict[str, Any]) -> bytes:
    text = json.dumps(entry).encode()
    return b"%s %s\n" % (checksum(text).encode(), text)


def unsealed(line: bytes) -> Any:
    """The entry in a line that `sealed` wrote. Raises `ValueError` if the line is damaged."""
    stated, _, text = line.partition(b" ")
    if stated != checksum(text).encode():
        raise ValueError("wrong checksum")
    return json.loads(text)

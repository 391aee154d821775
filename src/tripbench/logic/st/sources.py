"""Finds and reads the files of a Structured Text program."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from tripbench.errors import InputError
from tripbench.files.text import MEGABYTE, read_text
from tripbench.logic.st.containers.plcopen import plcopen_sources
from tripbench.logic.st.containers.twincat import twincat_sources
from tripbench.logic.st.containers.xml import parse_xml
from tripbench.logic.st.frontend.tokens import Source

__all__ = ["CODESYS_PRAGMA", "Source", "read_sources"]

CODESYS_PRAGMA = "{tripbench: codesys}"
_PRAGMA = re.compile(r"^[ \t]*\{[ \t]*tripbench\b([^{}\n]*)\}", re.IGNORECASE | re.MULTILINE)
_SUFFIXES = (".st", ".iecst", ".xml", ".tcpou", ".tcdut", ".tcgvl", ".tctto", ".tcio")
_LARGEST = 20 * MEGABYTE
_MOST_FILES = 5000


def read_sources(paths: Iterable[Path]) -> list[Source]:
    """Return the Structured Text in these files and folders, in order. Raises `InputError`."""
    files: dict[str, Path] = {}
    for path in paths:
        for file in _files_in(path) if os.path.isdir(path) else [path]:  # noqa: PTH112 (it never raises)
            files.setdefault(os.path.realpath(file), file)
    sources = [source for file in files.values() for source in _read(file)]
    if [source for source in sources if _asks_for_codesys(source)]:
        return [replace(source, from_codesys=True) for source in sources]
    return sources


def _asks_for_codesys(source: Source) -> bool:
    """Whether a source has the pragma that says it was written for CODESYS."""
    pragmas = list(_PRAGMA.finditer(source.text))
    for pragma in pragmas:
        if pragma[1].strip(": \t").lower() != "codesys":
            line = source.line_at(pragma.start())
            raise InputError(f"{source.name}:{line}: the only pragma for Tripbench is {CODESYS_PRAGMA}")
    return bool(pragmas)


def _files_in(folder: Path) -> list[Path]:
    files = []
    for file in _walk(folder):
        # Reports and a vendor's settings are XML too.
        if file.suffix.lower() != ".xml" or re.search(r"plcopen\.org/xml|<TcPlcObject", read_text(file)):
            files.append(file)
        if len(files) > _MOST_FILES:
            raise InputError(
                f"{folder}: more than {_MOST_FILES:,} program files; name the program's own folder"
            )
    if not files:
        raise InputError(f"{folder}: there is no .st, PLCopen XML or TwinCAT file here; check the folder")
    return files


def _walk(folder: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: cannot be read ({error.strerror}); check its permissions")

    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(names):
            if name.lower().endswith(_SUFFIXES) and not name.startswith("."):
                yield Path(parent, name)


def _read(file: Path) -> list[Source]:
    text = read_text(file, limit=_LARGEST)
    if not text.lstrip().startswith("<"):
        return [Source(str(file), text)]
    root = parse_xml(str(file), text)
    if root.tag not in ("project", "TcPlcObject"):
        root.fail(f"<{root.tag}> starts neither PLCopen XML nor a TwinCAT object; export as PLCopen XML")
    found = plcopen_sources(root) if root.tag == "project" else twincat_sources(root)
    from_codesys = root.tag == "TcPlcObject" or "3s-software.com/plcopenxml" in text
    sources = [replace(source, from_codesys=from_codesys) for source in found]
    return sources or root.fail(
        "there is no POU, data type or variable list here; export the program with it"
    )

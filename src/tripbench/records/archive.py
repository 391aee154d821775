"""A whole store as JSON Lines: a heading, every entry exactly as it was hashed, and a closing line."""

import json
import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO

from tripbench.errors import InputError, StoreError
from tripbench.files.text import MEGABYTE
from tripbench.records.chain import Entry
from tripbench.records.database import refuse_newer
from tripbench.records.schema import REVISION, entries
from tripbench.records.store import Store
from tripbench.records.verify import Verification, verify_entries

_HEADING = "tripbench_records"
_LONGEST_LINE = 200 * MEGABYTE
_TYPES = {
    column.name: (column.type.python_type, *([type(None)] if column.nullable else []))
    for column in entries.columns
}


def is_archive(name: str | Path) -> bool:
    return str(name).lower().endswith(".jsonl") and "://" not in str(name)


def write_archive(store: Store, path: Path) -> Verification:
    """Written whole or not at all. A damaged store is written as it is, and the result says so."""
    if not is_archive(path):
        raise InputError(f"{path}: an export is JSON Lines; end its name with .jsonl")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}; create it or choose another")
    if path.exists():
        raise InputError(
            f"{path}: already exists, and may be the only copy of its records; choose a new name"
        )
    draft = path.with_name(f".export-{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("x", encoding="ascii", newline="\n") as file:
            print(json.dumps({_HEADING: REVISION}), file=file)
            result = verify_entries(_written(store.everything(), file))
            print(json.dumps({"entries": result.entries, "heads": result.heads}), file=file, flush=True)
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise StoreError(f"{path}: the export was not written ({error.strerror})") from error
    finally:
        with suppress(OSError):
            draft.unlink()
    return result


def _written(stored: Iterable[Entry], file: TextIO) -> Iterator[Entry]:
    for entry in stored:
        print(json.dumps(dict(entry), default=str), file=file)
        yield entry


def read_archive(path: Path) -> Iterator[Entry]:
    """Checks the file's form, and that it is whole. `verify_entries` checks the chains."""
    lines = _objects(path)
    _, heading = next(lines, (0, {}))
    if _HEADING not in heading:
        raise InputError(f"{path} is not an export of a store. `tripbench records export` writes one.")
    refuse_newer(str(heading[_HEADING])[:20], path)
    hashes: list[str] = []
    for number, line in lines:
        if line.keys() == {"entries", "heads"} and isinstance(line["heads"], list):
            whole = line["entries"] == len(hashes) and set(map(str, line["heads"])) <= set(hashes)
            if not whole or next(lines, None):
                raise InputError(
                    f"{path}:{number}: lines were removed or added since the export; use the original"
                )
            return
        if line.keys() != _TYPES.keys() or any(type(line[key]) not in _TYPES[key] for key in line):
            raise InputError(f"{path}:{number}: this is not an entry; use the file as it was exported")
        hashes.append(line["hash"])
        yield line
    raise InputError(f"{path}: has no closing line, so it was cut short; export or copy it again")


def _objects(path: Path) -> Iterator[tuple[int, dict[str, Any]]]:
    """A line that is no JSON object is given as an empty one."""
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1):
                if line.strip():
                    found = None
                    with suppress(ValueError, RecursionError):
                        found = json.loads(line)
                    yield number, found if isinstance(found, dict) else {}
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}); check the name and the folder"
        ) from None

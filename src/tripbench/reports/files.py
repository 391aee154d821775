"""Puts a report on disk whole, or not at all."""

import os
import secrets
from contextlib import suppress
from pathlib import Path

from tripbench.errors import InputError, TripbenchError


def _draft_beside(path: Path) -> Path:
    return path.with_name(f".report-{secrets.token_hex(4)}.tmp")


def check_html_path(path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: this report is a web page; end its name with .html")
    check_writable(path)


def check_writable(path: Path) -> None:
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder; give the report a file name")
        if not path.parent.is_dir():
            raise InputError(f"{path}: there is no folder {path.parent}; create it or choose another")
        # Try a real write, because permission bits miss Windows ACLs and read-only drives.
        draft = _draft_beside(path)
        draft.touch(exist_ok=False)
        draft.unlink()
    except OSError as error:
        raise InputError(f"{path}: cannot write there ({error.strerror}); choose another place") from error


def write_whole(path: Path, content: bytes) -> None:
    """Write a draft and rename it, so that a failure keeps the old file. Raise OSError."""
    draft = _draft_beside(path)
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()


def save(path: Path, content: bytes, *, then: str = "try again.") -> None:
    """Like `write_whole`, but raise a TripbenchError that says what to do."""
    try:
        write_whole(path, content)
    except OSError as error:
        raise TripbenchError(
            f"{path}: the file was not written ({error.strerror}). Close it if it is open, or choose"
            f" another place, then {then}"
        ) from error


def save_run_report(path: Path, content: bytes, run_id: str) -> None:
    save(path, content, then=f"run: tripbench report {run_id} -o FILE")

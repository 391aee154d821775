"""A record's JSON in the store: a small body, and the detail that only a full reading needs."""

import hashlib
import json
from dataclasses import fields
from typing import Any, TypeVar

from pydantic import TypeAdapter
from pydantic_core import from_json, to_json

from tripbench.errors import StoreError
from tripbench.records.chain import Entry, entry_id
from tripbench.records.model import (
    Classification,
    Deferral,
    LaterRestoration,
    RunEnd,
    RunStart,
    Signature,
    TestResult,
)

Record = RunStart | TestResult | RunEnd | LaterRestoration | Signature | Classification | Deferral
AnyRecord = TypeVar("AnyRecord", bound=Record)

_DETAIL: dict[type, set[str]] = {
    RunStart: {"project", "rig", "planned", "program", "procedures"},
    TestResult: {"title", "message", "steps", "traces", "not_covered", "procedure"},
    RunEnd: {"restoration", "notes", "coverage"},
    LaterRestoration: {"restoration"},
    Signature: set(),
    Classification: set(),
    Deferral: set(),
}
_ADAPTERS: dict[type, TypeAdapter[Any]] = {kind: TypeAdapter(kind) for kind in _DETAIL}


def encode(record: Record, **derived: object) -> tuple[str, str]:
    """The body, with any `derived` keys, and the detail."""
    bulky = _DETAIL[type(record)]
    body, detail = derived, dict[str, object]()
    for field in fields(record):
        (detail if field.name in bulky else body)[field.name] = getattr(record, field.name)
    try:
        return _json(body), _json(detail)
    except ValueError as error:
        raise StoreError(f"Cannot store the evidence: {error}") from error


def _json(data: dict[str, object]) -> str:
    return to_json(data, inf_nan_mode="strings").decode()


def decode(kind: type[AnyRecord], entry: Entry) -> AnyRecord:
    try:
        record: AnyRecord = _ADAPTERS[kind].validate_python(
            from_json(entry["body"]) | from_json(entry["detail"])
        )
    except (ValueError, TypeError) as error:
        raise StoreError(f"Cannot read entry {entry_id(entry)}: {error}") from error
    return record


def content_hash(data: dict[str, Any]) -> str:
    """The hash of a project or rig. Keys are not sorted: file order decides first-out and bypass ties."""
    return hashlib.sha256(json.dumps(data, separators=(",", ":"), default=str).encode()).hexdigest()

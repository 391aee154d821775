"""A row's address, data type and scaling, as a rig file's point."""

import re
from typing import Any, NamedTuple

from tripbench.files.problems import quoted
from tripbench.importer.cells.text import words
from tripbench.importer.io_list.rows import IoRow

_NODE = re.compile(r"(?:ns=\d+;|nsu=[^;]+;)?[isgb]=.+")
_MODICON = re.compile(r"([0134])(?:x|:)?(\d{4,5})(\.\d{1,2})?")
_OFFSET = re.compile(r"([a-z ]*?) ?(\d{1,5}|0x[0-9a-f]{1,4})(\.\d{1,2})?")
_PREFIXES = {"0": "coil", "1": "discrete", "3": "input", "4": "holding"}
_FUNCTIONS = {
    1: "coil",
    5: "coil",
    15: "coil",
    2: "discrete",
    4: "input",
    3: "holding",
    6: "holding",
    16: "holding",
}
_TABLES = {
    "coil": r"coils?( status)?|0x+",
    "discrete": r"discrete( inputs?)?|input status|1x+",
    "input": r"input( reg(isters?)?)?|ir|3x+",
    "holding": r"holding( reg(isters?)?)?|hr|4x+",
}
_DATA_TYPES = {
    "bool": "bool boolean bit binary digital",
    "int16": "int16 int integer short i16 s16 sint16 signed16 16bitsigned signed16bit",
    "uint16": "uint16 uint word ushort u16 unsigned16 16bitunsigned unsigned16bit",
    "int32": "int32 dint long i32 s32 sint32 signed32 32bitsigned",
    "uint32": "uint32 udint dword ulong u32 unsigned32 32bitunsigned",
    "float32": "float32 float real real32 single f32 ieee754 32bitfloat floatingpoint",
    "float64": "float64 double lreal real64 f64",
}
_ORDERS = {
    "ABCD": "abcd bigendian big highwordfirst mswfirst hilo noswap",
    "CDAB": "cdab wordswap wordswapped swappedwords lowwordfirst lswfirst lohi",
    "BADC": "badc byteswap byteswapped",
    "DCBA": "dcba",
}


class _Place(NamedTuple):
    table: str
    number: int
    bit: str  # with its dot


class BaseUnknownError(ValueError):
    """An offset cannot be read until it is known whether the list counts from 0 or 1."""


def address_column(row: IoRow) -> str:
    """The meaning of the column that holds the row's address; empty if it has none."""
    return next((meaning for meaning in ("node", "address", "offset") if row.text(meaning)), "")


def is_node(address: str) -> bool:
    return bool(_NODE.fullmatch(address))


def address_of(row: IoRow, base: int | None) -> str:
    """As a rig file spells it. Raises `ValueError`."""
    if node := row.text("node"):
        if not is_node(node):
            raise ValueError(f"{quoted(node)} is not an OPC UA node id; write it as in ns=2;s=PT-1")
        return node
    columns = [*row.heading.columns.get("address", ()), *row.heading.columns.get("offset", ())]
    texts = [text for column in columns if (text := row.grid.text(row.line, column).strip("- "))]
    if node := next(filter(is_node, texts), ""):
        return node
    stated, modicon, offsets = _stated_table(row), set[_Place](), list[_Place]()
    for text in texts:
        if place := _modicon(text, stated):
            modicon.add(place)
        elif place := _offset(text, stated):
            offsets.append(place)
    found = modicon | {_counted(place, base, min(modicon, default=None)) for place in offsets}
    if not found:
        raise ValueError(
            f"{quoted(' '.join(texts))} is not a protocol address; give the Modbus address or OPC UA node id "
            "under which the controller offers it"
        )
    if len(found) > 1:
        raise ValueError("the row gives two different addresses; correct one")
    table, number, bit = found.pop()
    if (own := row.text("bit")) and table in ("holding", "input"):
        if bit not in ("", f".{own}"):
            raise ValueError("the row gives two different bits; correct one")
        bit = f".{own}"
    return f"{table} {number}{bit}"


def _modicon(text: str, stated: str | None) -> _Place | None:
    if not (match := _MODICON.fullmatch(text.lower())):
        return None
    table = _PREFIXES[match[1]]
    if stated not in (None, table):
        if text.lower().startswith("0x"):  # hexadecimal
            return None
        raise ValueError(f"{text} is a Modicon {table} number, but the row says {stated}")
    if text.lower().startswith("0x"):
        raise ValueError(f"{text} could be a coil or a hexadecimal offset; write it as in 00001")
    if not int(match[2]):
        raise ValueError(f"Modicon numbers count from 1, so {text} does not exist")
    return _Place(table, int(match[2]) - 1, match[3] or "")


def _offset(text: str, stated: str | None) -> _Place | None:
    match = _OFFSET.fullmatch(" ".join(text.lower().split()))
    if not match or (match[1] and not _table(match[1])):
        return None
    if match[1] and stated not in (None, _table(match[1])):
        raise ValueError(f"{quoted(text)} is not in the row's table, {stated}; correct one")
    return _Place(
        _table(match[1]) or stated or "", int(match[2], 16 if "x" in match[2] else 10), match[3] or ""
    )


def _counted(offset: _Place, base: int | None, modicon: _Place | None) -> _Place:
    """The offset counted from 0. A Modicon number in the same row settles where it starts."""
    if modicon and base is None and offset.number - modicon.number in (0, 1):
        return modicon
    if not (table := offset.table or (modicon and modicon.table)):
        raise ValueError(
            f"{offset.number} names no Modbus table; add a Function column, or write it as in 40001"
        )
    if base is None and not modicon:
        raise BaseUnknownError
    if offset.number < (base or 0):
        raise ValueError("address 0 does not exist in a list that counts from 1")
    return _Place(table, offset.number - (base or 0), offset.bit)


def _table(text: str) -> str | None:
    plain = re.sub(r"^(read|write)( single| multiple)? ", "", words(text))
    return next((table for table, pattern in _TABLES.items() if re.fullmatch(pattern, plain)), None)


def _stated_table(row: IoRow) -> str | None:
    tables: set[str | None] = set()
    for meaning in ("function", "table"):
        if not (text := row.text(meaning)):
            continue
        # A bare 4 is an input register as a function, but may be a holding register as a type.
        coded = meaning == "function" or "fc" in text.lower()
        codes = re.findall(r"(?<![\dx])\d+(?![\dx])", text.lower().replace("0x0", "0")) if coded else []
        named = _table(text) or _table(re.sub(r"(?i)fc|\d+", "", text))
        here = {named} if named else {_FUNCTIONS.get(int(code)) for code in codes}
        if len(here) != 1 or None in here:
            raise ValueError(f"{quoted(text)} is not a Modbus table; write coil, discrete, input or holding")
        tables |= here
    if len(tables) > 1:
        raise ValueError("the function and the register type disagree; correct one")
    if not tables and _table(kind := row.text("io_type")) and not row.type and words(kind) != "input":
        return _table(kind)
    return tables.pop() if tables else None


def format_of(row: IoRow, *, boolean: bool) -> dict[str, Any]:
    """The point's type, order and raw range, where the row gives them. Raises `ValueError`."""
    keys: dict[str, Any] = {}
    written = row.text("data_type")
    if not written and _known(row.text("io_type"), _DATA_TYPES) and not boolean:
        written = row.text("io_type")
    order = row.text("order")
    if both := re.fullmatch(r"(?i)(.+?)[ _(]+([A-D]{2} ?[A-D]{2})\)?", written):
        written, order = both[1], order or both[2]
    for key, text, known in (("type", written, _DATA_TYPES), ("order", order, _ORDERS)):
        if text and not (key == "order" and boolean):
            if not (value := _known(text, known)):
                raise ValueError(f"{quoted(text)} is not a known {key}; write one of {', '.join(known)}")
            keys[key] = value
    if keys.get("type") in ("int16", "uint16") and keys.get("order") == "CDAB":
        del keys["order"]  # one word has no word order
    if not boolean and (raw := row.span("raw")):
        keys["raw"] = [int(end) if end.is_integer() else end for end in (raw.low, raw.high)]
    elif not boolean and row.text("factor") not in ("", "1"):
        raise ValueError("a scale factor may multiply or divide; give Raw min and Raw max instead")
    return keys


def _known(text: str, table: dict[str, str]) -> str | None:
    plain = words(text).replace(" ", "")
    return next((name for name, spellings in table.items() if plain in spellings.split()), None)

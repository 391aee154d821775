"""Renders a document for a terminal. A chart shows only its caption."""

from collections.abc import Iterable, Iterator
from typing import assert_never

from tripbench.reports import document as doc
from tripbench.wording import printable

_Lines = Iterator[tuple[str, doc.Tone]]


def render_text(document: doc.Document, width: int = 100) -> list[tuple[str, doc.Tone]]:
    """Return each line with its tone. The verdict comes last, so that it does not scroll away."""
    blocks = sorted(document.blocks, key=lambda each: isinstance(each, doc.Callout) and each.headline != "")
    banner = [doc.Paragraph(document.simulated, "warn")] if document.simulated else []
    return [(printable(line).rstrip(), tone) for line, tone in _blocks([*banner, *blocks], width)]


def _words(cell: doc.Cell) -> str:
    return f"{cell.text} ({cell.note})" if cell.note else cell.text


def _table(table: doc.Table, width: int) -> _Lines:
    """Never cut a figure short: if the table is too wide, list each row as headings and values."""
    columns, cells = table.on_page()
    rows = [[_words(cell) for cell in row] for row in cells]
    widths = [max(map(len, column)) for column in zip(columns, *rows, strict=True)]
    fits = table.layout == "facts" or sum(widths) + 2 * len(widths) <= width
    if not rows:
        yield table.if_empty, ""
    elif fits and table.layout != "facts":
        yield "  ".join(map(str.ljust, columns, widths)), ""
    for row, given in zip(rows, cells, strict=True):
        tone: doc.Tone = "bad" if any(cell.tone == "bad" for cell in given) else ""
        if fits:
            yield "  ".join(map(str.ljust, row, widths)), tone
        else:
            pairs = [f"{name}: {text}" for name, text in zip(columns, row, strict=True) if text != "-"]
            yield from ((row[0], tone), (f"  {'; '.join(pairs[1:])}", tone))


def _blocks(blocks: Iterable[doc.Block], width: int) -> _Lines:
    for block in blocks:
        match block:
            case doc.Title():
                yield block.text, "bold"
            case doc.Contents():
                pass
            case doc.Paragraph():
                yield block.text, block.tone
            case doc.Callout():
                headline = [doc.Paragraph(block.headline, block.tone)] if block.headline else []
                yield from _blocks([doc.Paragraph(""), *block.lines, *block.bullets[::-1], *headline], width)
            case doc.Table():
                yield from _table(block, width)
            case doc.Chart():
                if block.caption:
                    yield _words(block.caption), ""
            case doc.Section():
                heading = block.number + block.title, block.badge and block.badge.text, block.note
                yield from (("", ""), ("  ".join(filter(None, heading)), "bold"))
                yield from ((f"  {line}", tone) for line, tone in _blocks(block.blocks, width - 2))
            case _:
                assert_never(block)

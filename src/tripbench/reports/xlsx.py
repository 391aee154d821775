"""Renders a document as a workbook. Numbers and dates keep their types."""

from collections.abc import Iterable
from typing import assert_never

from tripbench.reports import document as doc
from tripbench.reports.workbook import Sheet, Workbook

_CHARACTERS = 1.4  # in a column, for each unit of its width in a table
_KEY_WIDTHS = {"SIF": 10, "Test": 30}
_Key = tuple[str, str] | None


class _Writer:
    def __init__(self, document: doc.Document) -> None:
        self.book = Workbook(banner=document.simulated, footer="".join(document.footer[:1]))
        self.sheets = {name: self.book.sheet(name) for name in document.sheets}
        self._newest = self.sheets[document.sheets[0]]
        self.unused = set(document.sheets[1:])

    def _named(self, name: str) -> Sheet:
        """Return that sheet. A new one goes after the last one used, which keeps the reading order."""
        self._newest = self.sheets[name] = self.sheets.get(name) or self.book.sheet(name, after=self._newest)
        self.unused.discard(name)
        return self._newest

    def write(self, blocks: Iterable[doc.Block], current: Sheet | None, key: _Key, top: bool = False) -> None:
        """Write each block to the sheet that it names, or else to `current`."""
        for given in blocks:
            block = given.as_table if isinstance(given, doc.Chart) and given.as_table else given
            name = block.sheet if isinstance(block, doc.Paragraph | doc.Table | doc.Section) else ""
            if isinstance(block, doc.Section):
                name = name or (block.title if top else "")
                self._section(block, self._named(name) if name else current, key, own_sheet=bool(name))
            elif name is not None and (sheet := self._named(name) if name else current):
                _write(sheet, block, key)

    def _section(self, section: doc.Section, sheet: Sheet | None, key: _Key, own_sheet: bool) -> None:
        if section.as_table:
            self.write([section.as_table], sheet, section.key or key)
            sheet = None
        elif sheet and not own_sheet and not section.key:
            sheet.subheading(section.title)
        if sheet and not section.key and (section.note or section.badge):
            sheet.row([section.badge, section.note])
        self.write(section.blocks, sheet, section.key or key)


def _write(sheet: Sheet, block: doc.Block, key: _Key) -> None:
    match block:
        case doc.Title():
            sheet.line(f"{block.text}: {block.kind}" if block.kind else block.text, "title")
        case doc.Contents() | doc.Section():
            pass
        case doc.Paragraph():
            sheet.line(f"{key[1]}: {block.text}" if key else block.text, block.tone)
        case doc.Callout():
            if block.headline:
                sheet.row([doc.Cell(block.label, tone="bold"), doc.Cell(block.headline, tone=block.tone)])
            for line in (*block.lines, *block.bullets):
                sheet.row([None, doc.Cell(line.text, tone=line.tone)])
        case doc.Chart():
            sheet.line(block.description)
        case doc.Table():
            _table(sheet, block, key)
        case _:
            assert_never(block)


def _table(sheet: Sheet, table: doc.Table, key: _Key) -> None:
    labelled = table.layout == "facts" and not key
    if not labelled:
        columns = {key[0]: _KEY_WIDTHS.get(key[0], 20), **table.columns} if key else table.columns
        sheet.header({name: width * _CHARACTERS for name, width in columns.items()})
    for row in table.rows:
        first = doc.as_cell(row[0])._replace(tone="bold") if labelled else row[0]
        sheet.row([*(key[1:] if key else ()), first, *row[1:]])
    if not table.rows and not key:
        sheet.line(table.if_empty)


def render_xlsx(document: doc.Document) -> bytes:
    writer = _Writer(document)
    writer.write(document.blocks, writer.sheets[document.sheets[0]], None, top=True)
    for name in writer.unused:
        writer.sheets[name].line("None recorded.")
    return writer.book.to_bytes()

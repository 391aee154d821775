"""Lays out text and tables down A4 pages. Each line is drawn once, so even a long report is quick."""

import io
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

from reportlab.lib.colors import HexColor
from reportlab.lib.pagesizes import A4
from reportlab.pdfgen.canvas import Canvas

from tripbench.reports.document import Callout, Cell, Document, Section, Table, Tone
from tripbench.reports.drawing import BRAND, GREEN, INK, QUIET, RED, RULE
from tripbench.reports.pdf.typeface import BODY, BOLD, NOTE, Style, printable, width_of, wrap

LEFT, WIDTH, TOP, BOTTOM = 45.0, A4[0] - 90, A4[1] - 56, 58.0
_PAD, _SHADE, _LOG = 3.0, "#eef1f4", Style(7.2)
_TONES = {"good": (GREEN, "#e8f5ec"), "bad": (RED, "#fdecec"), "warn": ("#7a4a00", "#fff4dc")}  # ink and tint
# By depth: the style, the space above, and the room needed to start the section on this page.
_HEADINGS = ((Style(13, True, BRAND), 10, 115), (Style(10, True), 5, 85), (BOLD, 0, 70))
_Lines = list[tuple[str, Style]]


def style_of(tone: Tone) -> Style:
    if tone in _TONES:
        return Style(8.5, True, _TONES[tone][0])
    return BOLD if tone == "bold" else Style(colour=QUIET) if tone == "quiet" else BODY


def _lines(cell: Cell, width: float, style: Style | None = None) -> _Lines:
    parts = ((cell.text, style or style_of(cell.tone)), (cell.note, NOTE))
    return [(line, style) for text, style in parts for line in wrap(text, style, width)]


def _height(lines: _Lines) -> float:
    return sum(style.leading for _, style in lines)


class Pages:
    """The PDF being drawn. `y` is the height on the page at which the next thing goes."""

    def __init__(self, document: Document) -> None:
        self._file = io.BytesIO()
        font: Any = BODY.font  # else every page names Helvetica, which is not embedded
        self.canvas = Canvas(self._file, pagesize=A4, initialFontName=font, lang="en")
        self.canvas.setTitle(printable(document.title))
        self.canvas.setAuthor("")
        self.canvas.setSubject("")
        self.canvas.setCreator("Tripbench")
        self._document = document
        self._count = self._bookmarks = 0
        self.new_page()

    def write(
        self, x: float, y: float, text: str, style: Style, *, align: float = 0, most: float = WIDTH
    ) -> None:
        """Draw one line, shrunk if wider than `most`. `align` is 0 for left, 0.5 for centre, 1 for right."""
        text = printable(text)
        width = width_of(text, style)
        self.canvas.setFont(style.font, style.size * min(1, most / (width or 1)))
        self.canvas.setFillColor(style.colour)
        self.canvas.drawString(x - align * min(width, most), y, text)

    def fill(self, x: float, y: float, width: float, height: float, colour: str) -> None:
        self.canvas.setFillColor(colour)
        self.canvas.rect(x, y, width, height, stroke=0, fill=1)

    def new_page(self) -> None:
        if self._count:
            self.canvas.showPage()
        self._count += 1
        self.y = TOP
        self.canvas.doForm(f"margins{self._count}")  # drawn last, once the number of pages is known

    def need(self, height: float) -> bool:
        """Start a new page if `height` does not fit on this one. Return whether it did."""
        if turn := self.y - height < BOTTOM and self.y < TOP:
            self.new_page()
        return turn

    def paragraph(self, text: str, style: Style = BODY) -> None:
        self._cells([_lines(Cell(text), WIDTH, style)], [LEFT])
        self.y -= 3

    def caption(self, cell: Cell, style: Style, badge: Cell | None) -> None:
        """Draw a heading with its note below, and its badge at the right."""
        self.y -= 4
        room = WIDTH
        if badge:
            ink, tint = _TONES.get(badge.tone, (QUIET, _SHADE))
            room -= width_of(badge.text, mark := Style(7.5, True, ink)) + 16
            self.fill(LEFT + room + 8, self.y - style.leading, WIDTH - room - 8, 11, tint)
            self.write(LEFT + room + 12, self.y - style.leading + 3, badge.text, mark)
        self._cells([_lines(cell, room, style)], [LEFT])
        self.y -= 3

    def heading(self, section: Section, depth: int) -> None:
        """Draw a section's heading. The first two levels get bookmarks."""
        style, above, room = _HEADINGS[min(depth, 2)]
        self.need({"before": TOP, "avoid": 255, "": room}[section.page_break])
        self.y -= 0 if self.y == TOP else above
        title = Cell(section.number + section.title, section.note)
        if depth < 2:
            title = Cell(f"{title.text}  {title.note}".strip())
            self._bookmarks += 1
            self.canvas.bookmarkHorizontalAbsolute(key := f"heading{self._bookmarks}", self.y + 10)
            self.canvas.addOutlineEntry(printable(title.text)[:120], key, depth, closed=True)
        self.caption(title, style, section.badge)
        if depth == 0:
            self.fill(LEFT, self.y + 1, WIDTH, 1.2, BRAND)
            self.y -= 4
        elif depth == 1 and section.key:
            self.fill(LEFT, self.y + 1, WIDTH, 0.5, QUIET)

    def callout(self, callout: Callout) -> None:
        ink, tint = _TONES.get(callout.tone, (QUIET, _SHADE))
        parts = [(callout.headline, Style(18 if len(callout.headline) < 12 else 14, True, ink))]
        parts += [(each.text, style_of(each.tone)) for each in callout.lines]
        parts += [(f"• {each.text}", style_of(each.tone)) for each in callout.bullets]
        lines = [(line, style) for text, style in parts for line in wrap(text, style, WIDTH - 26)]
        self.need(min(_height(lines), 100))
        for line, style in [("", Style(4)), *lines, ("", Style(5))]:
            self.need(style.leading)
            self.y -= style.leading
            self.fill(LEFT, self.y - 0.5, WIDTH, style.leading + 0.5, tint)
            self.fill(LEFT, self.y - 0.5, 5, style.leading + 0.5, ink)
            self.write(LEFT + 16, self.y + style.size * 0.3, line, style)
        self.y -= 8

    def table(self, table: Table) -> None:
        columns, rows = table.on_page()
        if not rows:
            self.paragraph(table.if_empty, style_of("quiet"))
        elif table.layout == "log":
            self._log(rows)
        elif table.layout == "facts":
            for label, value in rows:
                cells = [_lines(label, 108, style_of("quiet")), _lines(value, WIDTH - 118)]
                self.need(min(max(map(_height, cells)), 100))
                self._cells(cells, (LEFT, LEFT + 115))
                self.y -= 1.5
        else:
            self._grid(columns, rows, least=32 if table.layout == "form" else 0)
        self.y -= 3

    def _log(self, rows: list[list[Cell]]) -> None:
        """Draw times and events down the left half of the page, then down the right."""
        lines = [
            ("" if number else time.text, line)
            for time, event in rows
            for number, line in enumerate(wrap(event.text, _LOG, WIDTH / 2 - 52))
        ]
        while lines:
            self.need(3 * _LOG.leading)
            count = min(max((len(lines) + 1) // 2, 3), len(lines), int((self.y - BOTTOM) / _LOG.leading))
            for index, (when, line) in enumerate(lines[: 2 * count]):
                x, y = LEFT + index // count * WIDTH / 2, self.y + 2 - (index % count + 1) * _LOG.leading
                self.write(x + 42, y, when, NOTE, align=1, most=42)
                self.write(x + 49, y, line, _LOG)
            self.y, lines = self.y - count * _LOG.leading, lines[2 * count :]

    def _grid(self, columns: dict[str, float], rows: list[list[Cell]], least: float) -> None:
        """Repeat the headings on each page. A row is at `least` so high, and is split only if very tall."""
        widths = [WIDTH * share for share in columns.values()]
        edges = list(accumulate(widths[:-1], initial=LEFT + _PAD))
        for number, row in enumerate(rows):
            cells = [_lines(cell, width - 2 * _PAD) for cell, width in zip(row, widths, strict=True)]
            height = min(max(least, *map(_height, cells)), 250) + 2 * _PAD
            if self.need(height + (0 if number else 15)) or not number:
                self.y -= 15
                self.fill(LEFT, self.y, WIDTH, 15, _SHADE)
                for name, x, width in zip(columns, edges, widths, strict=True):
                    self.write(x, self.y + 4.5, name, Style(7.5, True), most=width - _PAD)
            self.y -= _PAD
            self._cells(cells, edges)
            self.y -= _PAD + max(0, least - max(map(_height, cells)))
            self.fill(LEFT, self.y, WIDTH, 0.5, QUIET if least else RULE)
        self.y -= 3

    def _cells(self, cells: list[_Lines], edges: Sequence[float]) -> None:
        """Draw cells side by side, continuing on new pages until every line is drawn."""
        while True:
            lowest, rest = self.y, []
            for lines, x in zip(cells, edges, strict=True):
                y, drawn = self.y, 0
                for line, style in lines:
                    if y - style.leading < BOTTOM - _PAD:
                        break
                    y, drawn = y - style.leading, drawn + 1
                    self.write(x, y + style.size * 0.3, line, style)
                lowest = min(lowest, y)
                rest.append(lines[drawn:])
            self.y, cells = lowest, rest
            if not any(cells):
                return
            self.new_page()

    def _margins(self, number: int) -> None:
        middle = LEFT + WIDTH / 2
        if self._document.simulated:
            self.fill(LEFT, TOP + 19, WIDTH, 16, "#ffd84d")
            self.write(middle, TOP + 24, self._document.simulated, Style(9, True, INK), align=0.5)
            self.canvas.saveState()
            self.canvas.translate(middle, A4[1] / 2)
            self.canvas.rotate(35)
            self.canvas.setFillColor(HexColor("#f1f1f1"))
            self.canvas.setFont(BOLD.font, 84)
            self.canvas.drawCentredString(0, -28, "SIMULATED")
            self.canvas.restoreState()
        if number > 1:
            self.write(LEFT, TOP + 9, wrap(self._document.title, NOTE, WIDTH)[0], NOTE)
        self.fill(LEFT, BOTTOM - 10, WIDTH, 0.5, RULE)
        for index, line in enumerate(self._document.footer):
            self.write(LEFT, BOTTOM - 20 - 9 * index, line, NOTE, most=WIDTH - 90)
        self.write(LEFT + WIDTH, BOTTOM - 20, f"Page {number} of {self._count}", NOTE, align=1)

    def to_bytes(self) -> bytes:
        self.canvas.showPage()
        for number in range(1, self._count + 1):
            self.canvas.beginForm(f"margins{number}")
            self._margins(number)
            self.canvas.endForm()
        self.canvas.showOutline()
        self.canvas.save()
        return self._file.getvalue()

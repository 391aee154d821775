"""What a report holds, in no particular format. `html`, `pdf`, `xlsx` and `text` each render it.

All text is plain, never markup. A section's blocks and a chart's shapes may be generators, so that a large
report is never in memory whole. Render a document only once.

In a workbook, each top-level section is a sheet named after it. `sheet=` sends a block to another sheet.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from typing import Literal, NamedTuple, TypeAlias

from tripbench.reports.drawing import Shape

Value: TypeAlias = str | float | date | None
Tone: TypeAlias = Literal["", "bold", "code", "quiet", "good", "warn", "bad"]


class Cell(NamedTuple):
    """A table cell that needs more than a plain value. It is also a section's badge."""

    text: str
    note: str = ""  # in small print below the text
    tone: Tone = ""
    mark: str = ""  # a sign such as ✓, which makes the cell a badge on a web page
    link: str = ""  # a section's anchor; the note links to it, or the text if there is no note
    value: Value = None  # what a workbook holds instead of the text and the note
    number_format: str = ""  # Excel's, for `value`
    bar: float = 0  # from 0 to 1, drawn below the text on a web page


Row: TypeAlias = Sequence[Value | Cell]


def as_cell(given: Value | Cell) -> Cell:
    return given if isinstance(given, Cell) else Cell("" if given is None else str(given), value=given)


class Title(NamedTuple):
    text: str
    kind: str = ""  # the kind of report, printed above


class Contents(NamedTuple):
    """A web page's links to the top-level sections. A PDF has bookmarks instead, and a workbook has tabs."""


class Paragraph(NamedTuple):
    text: str
    tone: Tone = ""
    link: str = ""  # a section's anchor
    sheet: str | None = ""  # None leaves it out of a workbook


class Callout(NamedTuple):
    """A coloured box for a verdict, a warning or, with no headline, a notice."""

    headline: str
    tone: Tone
    lines: Sequence[Paragraph]
    bullets: Sequence[Paragraph] = ()
    label: str = "Verdict"  # beside the headline in a workbook


class Table(NamedTuple):
    """The layout `facts` is labels and values, `log` is times and events, and `form` has room to write in."""

    columns: Mapping[str, float]  # each heading's width; those on a page add up to about 100
    rows: Sequence[Row]
    if_empty: str = "None recorded."
    layout: Literal["grid", "facts", "log", "form"] = "grid"
    sheet: str = ""
    sheet_only: Collection[str] = ()  # the headings of columns that only a workbook has

    def on_page(self) -> tuple[dict[str, float], list[list[Cell]]]:
        """Return the headings, with their shares of the page's width, and the rows that a page shows."""
        kept = {name: width for name, width in self.columns.items() if name not in self.sheet_only}
        shown = [name in kept for name in self.columns]
        rows = [[as_cell(cell) for cell, show in zip(row, shown, strict=True) if show] for row in self.rows]
        return {name: width / sum(kept.values()) for name, width in kept.items()}, rows


def facts(rows: Iterable[tuple[str, Value | Cell]], if_empty: str = "None recorded.") -> Table:
    return Table({"Item": 22, "Value": 78}, list(rows), if_empty, "facts")


class Chart(NamedTuple):
    """A drawing, `drawing.WIDTH` wide. It must fit one PDF page, which is about 950 high at that scale."""

    shapes: Iterable[Shape]
    height: float
    description: str  # for screen readers, and for a workbook if there is no `as_table`
    caption: Cell | None = None
    badge: Cell | None = None
    key: str = ""  # what the lines and colours mean
    as_table: Table | None = None  # what a workbook shows instead


class Section(NamedTuple):
    """A heading and what follows it. Sections nest.

    Give a `key` to a section that repeats, such as one for each SIF. A workbook then gathers the tables of
    all those sections, with the key as a first column, instead of repeating the heading.
    """

    title: str
    blocks: Iterable["Block"]
    note: str = ""
    badge: Cell | None = None
    anchor: str = ""  # for links; never users' text
    number: str = ""  # set by `numbered`
    page_break: Literal["", "before", "avoid"] = ""
    sheet: str = ""
    key: tuple[str, str] | None = None  # the column's heading and value
    as_table: Table | None = None  # what a workbook shows instead of the blocks that name no sheet


Block: TypeAlias = Title | Contents | Paragraph | Callout | Table | Chart | Section


class Document(NamedTuple):
    title: str
    blocks: Sequence[Block]
    simulated: str = ""  # the banner for every page and sheet, if the evidence was simulated
    footer: Sequence[str] = ()  # on every printed page; only a PDF has room for more than the first line
    sheets: Sequence[str] = ("Summary",)  # always present, in this order; the first takes the front page


def numbered(*sections: Section) -> list[Section]:
    return [section._replace(number=f"{number}. ") for number, section in enumerate(sections, 1)]

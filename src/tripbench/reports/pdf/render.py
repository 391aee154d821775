"""Renders a document as an A4 PDF with bookmarks. Charts are lines and text, so they stay searchable."""

from collections.abc import Iterable
from itertools import pairwise
from typing import assert_never

from tripbench.reports import document as doc
from tripbench.reports import drawing
from tripbench.reports.drawing import BRAND, FONT_SIZE, PENS, QUIET, Box, Label, Line, Shape
from tripbench.reports.pdf.pages import LEFT, WIDTH, Pages, style_of
from tripbench.reports.pdf.typeface import NOTE, Style

_SCALE = WIDTH / drawing.WIDTH
_CODE_POINTS = "A character that this file's font cannot show is printed as its Unicode number, in brackets."


def _shape(pages: Pages, shape: Shape) -> None:
    def at(x: float, y: float) -> tuple[float, float]:
        return LEFT + x * _SCALE, pages.y - y * _SCALE

    canvas, pen = pages.canvas, PENS[shape.pen]
    if pen.stroke:
        canvas.setStrokeColor(pen.stroke)
        canvas.setLineWidth(pen.width * _SCALE)
        canvas.setDash([pen.dash * _SCALE, pen.gap * _SCALE] if pen.dash else [])
    match shape:
        case Line(_, points):
            canvas.lines([(*at(*start), *at(*end)) for start, end in pairwise(points)])
        case Box(_, x, y, width, height, radius):
            canvas.setFillColor(pen.fill or pen.stroke)
            size = width * _SCALE, height * _SCALE, radius * _SCALE
            canvas.roundRect(*at(x, y + height), *size, stroke=bool(pen.stroke), fill=bool(pen.fill))
        case Label(_, x, y, text, align, room):
            style = Style(FONT_SIZE * _SCALE, pen.bold, pen.fill)
            pages.write(*at(x, y), text, style, align=align, most=room * _SCALE)
        case _:
            assert_never(shape)


def _chart(pages: Pages, chart: doc.Chart) -> None:
    pages.need(chart.height * _SCALE + 35)
    if chart.caption:
        pages.caption(chart.caption, style_of(chart.caption.tone), chart.badge)
    pages.need(chart.height * _SCALE)  # a long caption may have used up the room
    for shape in chart.shapes:
        _shape(pages, shape)
    pages.y -= chart.height * _SCALE
    pages.paragraph(chart.key, NOTE)


def _blocks(pages: Pages, blocks: Iterable[doc.Block], depth: int) -> None:
    for block in blocks:
        match block:
            case doc.Title():
                pages.paragraph(block.kind.upper(), Style(9.5, True, QUIET))
                pages.paragraph(block.text, Style(20, True, BRAND))
                pages.y -= 4
            case doc.Contents():
                pass
            case doc.Paragraph():
                pages.paragraph(block.text, NOTE if block.tone == "quiet" else style_of(block.tone))
            case doc.Callout():
                pages.callout(block)
            case doc.Table():
                pages.table(block)
            case doc.Chart():
                _chart(pages, block)
            case doc.Section():
                pages.heading(block, depth)
                _blocks(pages, block.blocks, depth + 1)
            case _:
                assert_never(block)


def render_pdf(document: doc.Document) -> bytes:
    pages = Pages(document)
    _blocks(pages, [*document.blocks, doc.Paragraph(_CODE_POINTS, "quiet")], 0)
    return pages.to_bytes()

"""Renders a document as one web page, with no scripts and nothing to load from elsewhere."""

from collections.abc import Iterable, Iterator
from html import escape
from importlib.resources import files
from itertools import chain
from typing import assert_never

from tripbench.reports import document as doc
from tripbench.reports.drawing import FONT_SIZE, PENS, WIDTH, Box, Label, Line, Shape

_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
"""
# Beyond these sizes the browser lays out only what is scrolled to, so that a large plant opens at once.
_MANY_BLOCKS, _MANY_ROWS = 50, 200
_ANCHORS = {0: "", 0.5: "middle", 1: "end"}


class _Html(str):
    """Markup. `_tag` escapes every other string."""


def _tag(name: str, *children: str, css: str = "", **attributes: str | float) -> _Html:
    """Return an element. Empty attributes are left out, and `_` in an attribute's name becomes `-`."""
    start = name
    for key, value in (*attributes.items(), ("class", css.strip())):
        if value != "":
            text = escape(value) if isinstance(value, str) else round(value, 1)
            start += f' {key.replace("_", "-")}="{text}"'
    inner = "".join([child if isinstance(child, _Html) else escape(child) for child in children])
    return _Html(f"<{start}>{inner}</{name}>" + ("\n" if name in ("p", "tr", "section", "figure") else ""))


def _link(text: str, anchor: str) -> str:
    return _tag("a", text, href=f"#{anchor}") if anchor else text


def _badge(cell: doc.Cell | None) -> str:
    return _tag("b", f"{cell.mark} {cell.text}", css=f"badge {cell.tone}") if cell else ""


def _cell(name: str, cell: doc.Cell) -> str:
    text = _badge(cell) if cell.mark else _link(cell.text, "" if cell.note else cell.link)
    note = cell.note and _tag("small", _link(cell.note, cell.link))
    bar = _tag("span", css="bar", style=f"width: {cell.bar:.1%}") if cell.bar else ""
    return _tag(name, text, note, bar, css=cell.tone)


def _paragraph(paragraph: doc.Paragraph, name: str = "p") -> str:
    return _tag(name, _link(paragraph.text, paragraph.link), css=paragraph.tone)


def _table(table: doc.Table) -> Iterator[str]:
    columns, rows = table.on_page()
    if not rows:
        yield table.if_empty and _tag("p", table.if_empty, css="quiet")
    elif table.layout == "facts":
        yield _tag("dl", *(_Html(_cell("dt", label) + _cell("dd", value)) for label, value in rows))
    elif table.layout == "log":
        lines = (_tag("li", _tag("i", time.text), event.text) for time, event in rows)
        yield _tag("ol", *lines, css="long" if len(rows) > 8 else "")
    else:
        headings = (_tag("th", name, style=f"width: {share:.1%}") for name, share in columns.items())
        head = _tag("thead", _tag("tr", *headings))
        body = [_tag("tr", *(_cell("td", cell) for cell in row)) for row in rows]
        for first in range(0, len(rows), _MANY_ROWS):
            part = _tag("table", head, *body[first : first + _MANY_ROWS], css=table.layout)
            yield _tag("div", part, css="lazy") if first else part


def _shape(shape: Shape) -> str:
    match shape:
        case Line(pen, points):
            return _tag("polyline", points=" ".join(f"{x:.1f},{y:.1f}" for x, y in points), css=pen)
        case Box(pen, x, y, width, height, radius):
            return _tag("rect", x=x, y=y, width=width, height=height, rx=radius or "", css=pen)
        case Label(pen, x, y, text, align, room):
            too_long = len(text) * FONT_SIZE * (0.62 if PENS[pen].bold else 0.52) > room
            squeeze = {"textLength": f"{room:.0f}", "lengthAdjust": "spacingAndGlyphs"} if too_long else {}
            return _tag("text", text, x=x, y=y, text_anchor=_ANCHORS[align], css=pen, **squeeze)
        case _:
            assert_never(shape)


def _chart(chart: doc.Chart) -> str:
    caption = _tag("figcaption", _cell("span", chart.caption), _badge(chart.badge)) if chart.caption else ""
    size = f"0 0 {WIDTH} {chart.height:g}"
    svg = _tag("svg", *map(_shape, chart.shapes), viewBox=size, role="img", aria_label=chart.description)
    return _tag("figure", caption, svg, chart.key and _tag("p", chart.key, css="quiet"))


def _blocks(blocks: Iterable[doc.Block], depth: int, contents: str) -> Iterator[str]:
    for number, block in enumerate(blocks):
        match block:
            case doc.Title():
                yield from (_tag("p", block.kind, css="kind"), _tag("h1", block.text))
            case doc.Contents():
                yield contents
            case doc.Paragraph():
                yield _paragraph(block)
            case doc.Callout():
                headline = block.headline and _tag("p", block.headline, css="headline")
                bullets = [_paragraph(each, "li") for each in block.bullets]
                lines = *map(_paragraph, block.lines), _tag("ul", *bullets) if bullets else ""
                yield _tag("aside", headline, *lines, css=block.tone)
            case doc.Table():
                yield from _table(block)
            case doc.Chart():
                yield _chart(block)
            case doc.Section():
                title = _tag("span", f"{block.number}{block.title} ", _tag("small", block.note))
                css = f"{block.page_break} {'lazy' * (number > _MANY_BLOCKS)} {'item' * bool(block.key)}"
                heading = _tag(f"h{min(depth + 2, 4)}", title, _badge(block.badge))
                # Leave the section open, so that a long one is never in memory as a single string.
                yield _tag("section", heading, id=block.anchor, css=css).removesuffix("</section>\n")
                yield from chain(_blocks(block.blocks, depth + 1, contents), ["</section>\n"])
            case _:
                assert_never(block)


def _style(document: doc.Document) -> _Html:
    rules = [files("tripbench.reports").joinpath("page.css").read_text("utf-8")]
    for name, pen in PENS.items():
        look = f"fill: {pen.fill or 'none'};" + " font-weight: 600;" * pen.bold
        if pen.stroke:
            look += f" stroke: {pen.stroke}; stroke-width: {pen.width};"
            look += f" stroke-dasharray: {pen.dash} {pen.gap};"
        rules.append(f"svg .{name} {{ {look} }}")
    for place, text in (("top-center", document.simulated), ("bottom-left", "".join(document.footer[:1]))):
        quoted = "".join(f"\\{ord(character):06x}" for character in text)  # CSS has its own escapes
        rules.append(f'@page {{ @{place} {{ content: "{quoted}"; }} }}')
    return _Html("\n".join(rules))


def render_html(document: doc.Document) -> bytes:
    blocks = [
        block._replace(anchor=block.anchor or f"part-{number}") if isinstance(block, doc.Section) else block
        for number, block in enumerate(document.blocks)
    ]
    contents = _tag("nav", *(_link(b.title, b.anchor) for b in blocks if isinstance(b, doc.Section)))
    page = [_HEAD, _tag("title", "SIMULATED: " if document.simulated else "", document.title)]
    page.append(_tag("style", _style(document)))
    if document.simulated:
        page.append(_tag("p", document.simulated, css="simulated"))
        page.append(_tag("div", "SIMULATED", css="watermark", aria_hidden="true"))
    parts = chain(page, ["<main>"], _blocks(blocks, 0, contents), ["</main></html>\n"])
    return b"".join(part.encode("utf-8", "backslashreplace") for part in parts)

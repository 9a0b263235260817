"""Writing shapes as SVG. Styles are presentation attributes, so a page's CSS can override them."""

import re
from collections.abc import Iterator
from xml.sax.saxutils import escape, quoteattr

from stepchord.drawing.shapes import FONT_SIZE, Box, Group, Line, Shape, Text

_MARGIN = 20
_FONTS = "ui-monospace, Menlo, Consolas, 'DejaVu Sans Mono', monospace"
_INK, _FAINT = "#1c2430", "#626c7a"
_STROKE = f'fill="none" stroke="{_INK}"'
_LOOKS = {
    "box": f'fill="#eef3f9" stroke="{_INK}" stroke-width="1.5"',
    "initial": _STROKE,
    "cell": f'fill="#fff" stroke="{_INK}"',
    "wire": _STROKE,
    "rail": f'{_STROKE} stroke-width="1.5"',
    "bar": f'{_STROKE} stroke-width="4"',
    "ring": f'{_STROKE} stroke-width="1.5"',
    "breakpoint": 'fill="none"',
    "name": 'font-weight="bold"',
    "target": 'font-weight="bold"',
    "caption": f'font-weight="bold" fill="{_FAINT}"',
    "note": f'fill="{_FAINT}"',
    "remark": f'fill="{_FAINT}"',
    "cancel": 'fill="#a23b00"',
    "trip": 'fill="#a23b00"',
}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def document(sheet: Group) -> str:
    left, top, right, bottom = sheet.bounds()
    x, y = left - _MARGIN, top - _MARGIN
    width, height = right + _MARGIN - x, bottom + _MARGIN - y
    size = f'width="{width}" height="{height}"'
    lines = (
        f'<svg xmlns="http://www.w3.org/2000/svg" class="sfc" viewBox="{x} {y} {width} {height}" '
        f'{size} font-family="{_FONTS}" font-size="{FONT_SIZE}" fill="{_INK}">',
        f'<rect class="paper" x="{x}" y="{y}" {size} fill="#fff"/>',
        *_group(sheet),
        "</svg>\n",
    )
    return _NOT_XML.sub("\ufffd", "\n".join(lines))


def _group(group: Group) -> Iterator[str]:
    data = "".join(f" data-{key}={quoteattr(value)}" for key, value in group.data.items())
    title = f"<title>{escape(group.title)}</title>" if group.title else ""
    yield f'<g class="{group.role}"{data}>{title}'
    for part in group.parts:
        if isinstance(part, Group):
            yield from _group(part)
        else:
            yield _shape(part)
    yield "</g>"


def _shape(shape: Shape) -> str:
    left, top, right, bottom = shape.bounds
    width, height = right - left, bottom - top
    look = f'class="{shape.role}" {_LOOKS.get(shape.role, "")}'.rstrip()
    if isinstance(shape, Text):
        # A name stays centred in its box, however narrow the reader's font is.
        centred = shape.role in ("name", "mark")
        x = f'x="{(left + right) // 2}" text-anchor="middle"' if centred else f'x="{left}"'
        return f'<text {look} {x} y="{bottom - 4}">{escape(shape.text)}</text>'
    if isinstance(shape, Line):
        points = " ".join(f"{x},{y}" for x, y in shape.points)
        return f'<polyline {look} points="{points}"/>'
    if isinstance(shape, Box):
        return f'<rect {look} x="{left}" y="{top}" width="{width}" height="{height}"/>'
    return f'<circle {look} cx="{left + width // 2}" cy="{top + height // 2}" r="{width // 2}"/>'

"""Bar charts as SVG."""
from collections.abc import Mapping
from html import escape

from bench.report import number

WIDTH, MARGIN, LABEL, BAR, ROW = 640, 16, 100, 440, 24
OURS, THEIRS, INK = "#0969da", "#afb8c1", "#1f2328"


def _text(x: float, y: float, text: str, attributes: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {attributes}>{escape(text)}</text>'


def bar_chart(panels: Mapping[str, Mapping[str, float]], highlighted: str) -> str:
    """A panel for each title, with a bar for each name."""
    parts, y, left = [], 0, MARGIN + LABEL
    for title, values in panels.items():
        y += ROW + MARGIN // 2
        parts.append(_text(MARGIN, y, title, 'font-weight="bold"'))
        for name, value in values.items():
            y += ROW
            length = BAR * value / max(values.values())
            parts += [_text(left - 8, y, name, 'text-anchor="end"'),
                      f'<rect x="{left}" y="{y - 13}" width="{length:.1f}" height="17"'
                      f' fill="{OURS if name == highlighted else THEIRS}"/>',
                      _text(left + length + 6, y, number(value))]
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{y + MARGIN}"'
        f' font-family="sans-serif" font-size="13" fill="{INK}">',
        '<rect width="100%" height="100%" fill="white"/>', *parts, "</svg>\n"])

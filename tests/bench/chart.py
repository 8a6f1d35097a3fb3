"""Bar and line charts as SVG."""
import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from itertools import count

from bench.report import number

WIDTH, MARGIN, LABEL, BAR, ROW = 640, 16, 100, 440, 24
AXIS, PLOT_WIDTH, PLOT_HEIGHT, PLOT_BOTTOM, KEY, GRID_STEPS = 44, 260, 200, 240, 22, 6
OURS, THEIRS, INK, GRID = "#0969da", "#afb8c1", "#1f2328", "#e6eaef"
CENTRED = 'text-anchor="middle"'
CURVES = [f'stroke="{colour}" stroke-width="2.5" stroke-dasharray="{dashes}"'
          for colour, dashes in ((OURS, "none"), (OURS, "6 3"), ("#6e7781", "none"),
                                 ("#6e7781", "6 3"), ("#bc4c00", "none"))]


def _text(x: float, y: float, text: str, attributes: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {attributes}>{escape(text)}</text>'


def _document(parts: Iterable[str], height: int) -> str:
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}"'
        f' font-family="sans-serif" font-size="13" fill="{INK}">',
        '<rect width="100%" height="100%" fill="white"/>', *parts, "</svg>\n"])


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
    return _document(parts, y + MARGIN)


def _grid(most: float) -> range:
    """Round values from 0 to at least `most`."""
    step = next(digit * 10 ** power for power in count() for digit in (1, 2, 5)
                if digit * 10 ** power * GRID_STEPS >= most)
    return range(0, max(1, math.ceil(most / step)) * step + 1, step)


def _curve(points: Iterable[tuple[float, float]], style: str) -> str:
    path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    return f'<polyline points="{path}" fill="none" {style}/>'


def _plot(left: float, title: str, series: Mapping[str, Sequence[float]],
          steps: Sequence[str]) -> list[str]:
    grid = _grid(max(max(values) for values in series.values()))
    places = [left + PLOT_WIDTH * (index + 0.5) / len(steps) for index in range(len(steps))]

    def height(value: float) -> float:
        return PLOT_BOTTOM - PLOT_HEIGHT * value / grid[-1]

    parts = [_text(left, ROW, title, 'font-weight="bold"')]
    for value in grid:
        y = height(value)
        parts += [_curve([(left, y), (left + PLOT_WIDTH, y)], f'stroke="{GRID}"'),
                  _text(left - 6, y + 4, str(value), 'text-anchor="end"')]
    parts += [_text(x, PLOT_BOTTOM + 18, step, CENTRED) for x, step in zip(places, steps)]
    curves = [_curve(zip(places, map(height, values)), style)
              for values, style in zip(series.values(), CURVES)]
    return parts + curves[::-1]  # the first lies on top


def line_chart(panels: Mapping[str, Mapping[str, Sequence[float]]], steps: Sequence[str],
               caption: str) -> str:
    """Two panels side by side, with a curve for each name and a value for each of the steps."""
    parts = [_text(WIDTH / 2, PLOT_BOTTOM + 2 * ROW - 6, caption, CENTRED)]
    for index, (title, series) in enumerate(panels.items()):
        parts += _plot(AXIS + index * WIDTH / 2, title, series, steps)
    names, y = next(iter(panels.values())), PLOT_BOTTOM + 3 * ROW
    for index, (name, style) in enumerate(zip(names, CURVES)):
        x = MARGIN + index * (WIDTH - MARGIN) / len(names)
        parts += [_curve([(x, y - 4), (x + KEY, y - 4)], style), _text(x + KEY + 6, y, name)]
    return _document(parts, y + MARGIN)

"""A chart as a picture of its own, for where there is no page to set its text."""

import base64
from collections.abc import Iterator
from html import escape

from fleet_pipeline.reports.chart import Chart, Drawing
from fleet_pipeline.reports.style import GREY, INK

# In pixels: the picture's width, and the plot's place in it.
_WIDTH = 504
_LEFT, _TOP, _PLOT_WIDTH, _PLOT_HEIGHT = 50, 26, 430, 200
_BOTTOM = _TOP + _PLOT_HEIGHT
_LINE = 16
_LEGEND_COLUMNS = 3
_LONGEST_LABEL = 20


def as_markdown(chart: Chart) -> str:
    data = base64.b64encode(_svg(chart).encode()).decode()
    return f"![{chart.title}](data:image/svg+xml;base64,{data})"


def _svg(chart: Chart) -> str:
    drawing = chart.draw()
    height = _BOTTOM + _LINE * (3 + -(-len(chart.legend) // _LEGEND_COLUMNS))
    parts = [
        '<rect width="100%" height="100%" fill="white"/>',
        _text(6, 12, chart.y_label, "start"),
        _text(_LEFT + _PLOT_WIDTH / 2, _BOTTOM + 2 * _LINE, chart.x_label, "middle"),
        *_axes(drawing),
        f'<svg x="{_LEFT}" y="{_TOP}" width="{_PLOT_WIDTH}" height="{_PLOT_HEIGHT}">',
        f"{drawing.svg}</svg>",
        *_legend(chart),
    ]
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{height}" '
        f'font-family="sans-serif" font-size="12" fill="{INK}">{"".join(parts)}</svg>'
    )


def _axes(drawing: Drawing) -> Iterator[str]:
    for pct, label in drawing.y_ticks:
        y = _BOTTOM - pct / 100 * _PLOT_HEIGHT
        yield f'<path d="M{_LEFT} {y:.1f}h{_PLOT_WIDTH}" stroke="#E9EDF0"/>'
        yield _text(_LEFT - 6, y, label, "end")
    yield f'<path d="M{_LEFT} {_BOTTOM}h{_PLOT_WIDTH}" stroke="{GREY}"/>'
    for pct, label in drawing.x_ticks:
        x = _LEFT + pct / 100 * _PLOT_WIDTH
        yield f'<path d="M{x:.1f} {_BOTTOM}v5" stroke="{GREY}"/>'
        yield _text(x, _BOTTOM + _LINE - 2, label, "middle")


def _legend(chart: Chart) -> Iterator[str]:
    for place, (label, colour, shape) in enumerate(chart.legend):
        row, column = divmod(place, _LEGEND_COLUMNS)
        x, y = _LEFT + column * _PLOT_WIDTH // _LEGEND_COLUMNS, _BOTTOM + _LINE * (3 + row) + 4
        width, dashes = 10 if shape == "bar" else 2, "4" if shape == "dashed" else "none"
        yield (
            f'<path d="M{x} {y}h12" stroke="{colour}" stroke-width="{width}" '
            f'stroke-dasharray="{dashes}"/>'
        )
        short = label if len(label) <= _LONGEST_LABEL else f"…{label[1 - _LONGEST_LABEL :]}"
        yield _text(x + 16, y, short, "start")


def _text(x: float, y: float, text: str, anchor: str) -> str:
    # XML has no way to write a control character.
    shown = escape("".join(char if char.isprintable() else " " for char in text))
    return f'<text x="{x:.1f}" y="{y:.1f}" dy="4" text-anchor="{anchor}">{shown}</text>'

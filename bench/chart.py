"""The times as an SVG dot chart. They span five decades, so the axis is logarithmic."""

import math
from html import escape

from measure import Failure, Measurement, Outcome
from targets import Results, show_seconds
from tools import ORCA, Tool

_COLOURS = {
    "orca": "#0072b2",
    "baseline": "#666666",
    "coq": "#d55e00",
    "agda": "#00805c",
    "smalltt": "#a0458a",
}
_WIDTH, _AXIS_LEFT, _AXIS_RIGHT = 900, 400, 820
_TOP, _ROW, _GAP = 56, 17, 10


def _text(
    x: float, y: float, text: str, anchor: str = "start", fill: str = "#222"
) -> str:
    return (
        f'<text x="{x:.1f}" y="{y + 4:.1f}" text-anchor="{anchor}" fill="{fill}">'
        f"{escape(text)}</text>"
    )


def _line(x1: float, y1: float, x2: float, y2: float, stroke: str) -> str:
    return (
        f'<line x1="{x1:.1f}" y1="{y1:.1f}" x2="{x2:.1f}" y2="{y2:.1f}"'
        f' stroke="{stroke}"/>'
    )


def _groups(results: dict[str, Results]) -> dict[str, dict[Tool, Outcome]]:
    """The comparisons with peers, or every workload if there are none."""
    groups = {
        f"{name} {size:,}" if size else name: outcomes
        for name, sizes in results.items()
        for size, outcomes in sizes.items()
    }
    compared = {k: v for k, v in groups.items() if v.keys() != {ORCA}}
    return compared or groups


def chart(results: dict[str, Results]) -> str:
    """One row for each tool on each workload."""
    groups = _groups(results)
    logs = [
        math.log10(outcome.seconds)
        for outcomes in groups.values()
        for outcome in outcomes.values()
        if isinstance(outcome, Measurement)
    ]
    low = math.floor(min(logs, default=-3))
    high = math.floor(max(logs, default=0)) + 1

    def position(log: float) -> float:
        return _AXIS_LEFT + (log - low) / (high - low) * (_AXIS_RIGHT - _AXIS_LEFT)

    rows = []
    y = _TOP + _GAP
    for title, outcomes in groups.items():
        rows.append(_text(12, y, title))
        for tool, outcome in outcomes.items():
            colour = _COLOURS[tool.name]
            rows.append(_text(_AXIS_LEFT - 10, y, tool.label, "end", colour))
            if isinstance(outcome, Failure):
                rows.append(_text(_AXIS_LEFT + 6, y, outcome.reason))
            else:
                x = position(math.log10(outcome.seconds))
                rows.append(_line(_AXIS_LEFT, y, x, y, colour))
                rows.append(f'<circle cx="{x:.1f}" cy="{y}" r="4.5" fill="{colour}"/>')
                rows.append(_text(x + 9, y, show_seconds(outcome.seconds)))
            y += _ROW
        y += _GAP

    grid = []
    for decade in range(low, high + 1):
        x = position(decade)
        label = f"{10.0**decade:g} s" if decade >= 0 else show_seconds(10.0**decade)
        grid.append(_line(x, _TOP - 4, x, y - _ROW, "#ddd"))
        grid.append(_text(x, _TOP - 14, label, "middle"))
    title = "Whole-process time, on a logarithmic scale; further left is faster"
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{y}"'
        f' viewBox="0 0 {_WIDTH} {y}" font-family="sans-serif" font-size="12">'
    )
    background = f'<rect width="{_WIDTH}" height="{y}" fill="#fff"/>'
    heading = [f"<title>{title}</title>", background, _text(12, 16, title)]
    return "\n".join([opening, *heading, *grid, *rows, "</svg>\n"])

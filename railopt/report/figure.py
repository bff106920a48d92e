"""Plotly figures as plain data. Plotly's Python objects would take seconds to check hundreds of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

Trace = dict[str, Any]

# The first colours are chosen to stay apart for colour-blind readers.
REFERENCE, PROPOSAL, DISTURBANCE, WORSE, OBSERVED = "#9aa3ad", "#0072b2", "#e69f00", "#d55e00", "#1c2430"
LINE_COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),
    *("#1c2430", "#882255", "#999933", "#6a4fc9", "#8c564b", "#44aa99"),
)
_WIDEST_PX, _MARGINS_PX = 1040, 120
_CHARACTER_PX, _SLANTED_CHARACTER_PX, _SLANTED_LABEL_PX = 7, 5, 16


@dataclass(frozen=True)
class Figure:
    title: str
    caption: str
    traces: list[Trace]
    xaxis: Trace
    yaxis: Trace
    height: int = 360
    least_width: int = 320  # On a narrower screen it scrolls, so that its labels stay apart.
    margin: Trace = field(default_factory=dict)
    has_legend: bool = True


def plain(text: str) -> str:
    """Plotly reads tags in any text, and `%{...}` in some."""
    return escape(text, quote=False).replace("%{", "%&#123;")


def shortened(name: str, longest: int = 24) -> str:
    """Cut out the middle, since the stations of one city differ at the end."""
    return name if len(name) <= longest else f"{name[: longest // 2]}…{name[-(longest // 2 - 1) :]}"


def named_axis(places: Iterable[float], names: Iterable[str], **options: object) -> Trace:
    """Numbers under the names, since Plotly would merge equal names and read "2024" as a date."""
    return {
        "tickvals": list(places),
        "ticktext": [plain(name) for name in names],
        "zeroline": False,
        **options,
    }


def figure_by_place(
    title: str, caption: str, traces: list[Trace], places: Sequence[str], quantity: str
) -> Figure:
    """Seconds against a row of names, which slant if they must."""
    longest = max(map(len, places))
    level_px = _MARGINS_PX + len(places) * (longest + 1) * _CHARACTER_PX
    slant = level_px > _WIDEST_PX
    xaxis = named_axis(
        range(len(places)),
        places,
        tickangle=-60 if slant else 0,
        range=[-0.6, len(places) - 0.4],
        showgrid=False,
    )
    if not slant:
        return Figure(title, caption, traces, xaxis, seconds_axis(quantity), 320, max(level_px, 480))
    # Plotly drops a label that would reach past the left edge.
    left_px = max(80, longest * _CHARACTER_PX // 2)
    height, width = 320 + longest * _SLANTED_CHARACTER_PX, left_px + 40 + len(places) * _SLANTED_LABEL_PX
    return Figure(
        title, caption, traces, xaxis, seconds_axis(quantity), height, max(width, 480), {"l": left_px}
    )


def seconds_axis(title: str) -> Trace:
    return {"title": {"text": f"{title} (s)"}, "rangemode": "tozero"}


def series(name: str, points: Iterable[tuple[float, float | None, str] | None], **style: object) -> Trace:
    """A trace through (x, y, hover text) points; None breaks its line."""
    listed = list(points)
    return {
        "name": plain(name),
        "x": [point and round(point[0], 2) for point in listed],
        "y": [None if point is None or point[1] is None else round(point[1], 2) for point in listed],
        "hovertext": [plain(point[2]) if point else "" for point in listed],
        "hoverinfo": "text",
        **style,
    }

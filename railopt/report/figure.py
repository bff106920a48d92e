"""Plotly figures as plain data. Plotly's Python objects would take seconds to check hundreds of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

Trace = dict[str, Any]

# Okabe and Ito's colours, which stay apart for colour-blind readers.
REFERENCE, PROPOSAL, DISTURBANCE, WORSE, OBSERVED = "#9aa3ad", "#0072b2", "#e69f00", "#d55e00", "#1c2430"
LINE_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#1c2430")
_LONGEST_LABEL = 22


@dataclass(frozen=True)
class Figure:
    title: str
    caption: str
    traces: list[Trace]
    xaxis: Trace
    yaxis: Trace
    height: int = 360


def plain(text: str) -> str:
    """Plotly reads tags in any text, and `%{...}` in some."""
    return escape(text, quote=False).replace("%{", "%&#123;")


def shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 1]}…"


def named_axis(places: Iterable[float], names: Iterable[str], **options: object) -> Trace:
    """Numbers under the names, since Plotly would merge equal names and read "2024" as a date."""
    return {
        "tickvals": list(places),
        "ticktext": [plain(name) for name in names],
        "zeroline": False,
        **options,
    }


def category_axis(names: Sequence[str]) -> Trace:
    fits_level = len(names) * (max(map(len, names)) + 2) <= 130
    return named_axis(
        range(len(names)),
        names,
        tickangle=0 if fits_level else -60,
        range=[-0.6, len(names) - 0.4],
        showgrid=False,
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

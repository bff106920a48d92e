"""Charts by section of the line: supplement before and after, and the fitted disturbances."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from statistics import fmean
from typing import NamedTuple

from railopt.report.figure import (
    DISTURBANCE,
    OBSERVED,
    PROPOSAL,
    REFERENCE,
    Figure,
    figure_by_place,
    series,
    shortened,
)
from railopt.report.line import Line
from railopt.report.results import Direction, StoredRow
from railopt.report.wording import count, isolated, seconds

_MOST_SECTIONS = 56
_SUPPLEMENTS = {
    "run": ("Running-time supplement per section", "Time planned above the minimum running time"),
    "dwell": ("Dwell supplement per station", "Time planned above the minimum dwell"),
}


class Place(NamedTuple):
    kind: str
    from_station: str
    to_station: str

    def label(self, shorten: Callable[[str], str] = str) -> str:
        start, end = isolated(shorten(self.from_station)), isolated(shorten(self.to_station))
        if self.kind == "entry":
            return f"entry at {end}"
        if self.kind == "run":
            return f"{start} → {end}"
        return f"at {end}" if self.kind == "dwell" else f"{self.kind} at {end}"


Places = dict[Place, list[StoredRow]]


def supplement_chart(direction: Direction, line: Line, kind: str) -> Figure | None:
    """For runs or for dwells: the mean over the trains of each section."""
    disturbances_s = {row["process_id"]: row["mean_s"] for row in direction.tables["disturbances"]}
    rows = [
        {**row, "mean_s": disturbances_s.get(row["process_id"], 0)}
        for row in direction.tables["supplements"]
        if row["kind"] == kind
    ]
    timed = (row for row in rows if row["reference_s"] or row["optimized_s"])  # A pass has no dwell to show.
    sections, cut = _largest(_by_section(timed, line), _largest_move_s, "where most moves")
    if not sections:
        return None

    def means(name: str, column: str) -> list[tuple[float, float, str]]:
        means_s = {section: fmean(row[column] for row in rows) for section, rows in sections.items()}
        return [
            (
                place,
                mean_s,
                f"{name}, {section.label()}: {seconds(mean_s)} ({count(len(sections[section]), 'train')})",
            )
            for place, (section, mean_s) in enumerate(means_s.items())
        ]

    diamond = {
        "color": DISTURBANCE,
        "symbol": "diamond",
        "size": 8,
        "line": {"color": OBSERVED, "width": 0.7},
    }
    traces = [
        series(
            "Reference", means("Reference", "reference_supplement_s"), type="bar", marker={"color": REFERENCE}
        ),
        series(
            "Proposal", means("Proposal", "optimized_supplement_s"), type="bar", marker={"color": PROPOSAL}
        ),
        series("Mean disturbance", means("Disturbance", "mean_s"), mode="markers", marker=diamond),
    ]
    title, meaning = _SUPPLEMENTS[kind]
    caption = f"{meaning}, beside the time that trains lose there. Means over the trains of a cycle.{cut}"
    return figure_by_place(title, caption, traces, _labels(sections), "Supplement")


def distribution_chart(direction: Direction, line: Line) -> Figure | None:
    """Quantiles cannot be averaged, so each train of a section has a mark of its own."""
    rows = (row for row in direction.tables["disturbances"] if row["mean_s"] or row["p99_s"])
    sections, cut = _largest(
        _by_section(rows, line), lambda rows: max(row["mean_s"] for row in rows), "most disturbed"
    )
    if not sections:
        return None
    marks = [
        (place + 0.7 * ((index + 0.5) / len(rows) - 0.5), row, section)
        for place, (section, rows) in enumerate(sections.items())
        for index, row in enumerate(rows)
    ]

    def spans(name: str, low: str, high: str, width: float, colour: str) -> StoredRow:
        points = [point for x, row, _ in marks for point in ((x, row[low], ""), (x, row[high], ""), None)]
        return series(
            name, points, mode="lines", line={"color": colour, "width": width}, hoverinfo="skip", hovertext=""
        )

    def medians(name: str, symbol: str, is_recorded: bool) -> StoredRow:
        points = [
            (x, row["median_s"], _distribution_text(section, row))
            for x, row, section in marks
            if (row["source"] == "records") == is_recorded
        ]
        return series(name, points, mode="markers", marker={"color": OBSERVED, "size": 6, "symbol": symbol})

    traces = [
        spans("Up to the 90th percentile", "median_s", "p90_s", 4 if len(marks) < 90 else 2.5, DISTURBANCE),
        spans("Up to the 99th", "p90_s", "p99_s", 1, REFERENCE),
        medians("Median, from its own records", "circle", True),
        medians("Median, borrowed, inferred or assumed", "circle-open", False),
    ]
    caption = (
        "Time lost against the minimum when nothing holds the train, with one mark for each train. "
        f"An entry is the delay that a train brings with it.{cut}"
    )
    return figure_by_place("Fitted disturbances", caption, traces, _labels(sections), "Disturbance")


def _distribution_text(section: Place, row: StoredRow) -> str:
    return (
        f"{isolated(row['train'])}, {section.label()}: mean {seconds(row['mean_s'])}, "
        f"median {seconds(row['median_s'])}, 90% {seconds(row['p90_s'])}, 99% {seconds(row['p99_s'])} "
        f"({row['source']}, {count(row['observations'], 'observation')})"
    )


def _by_section(rows: Iterable[StoredRow], line: Line) -> Places:
    """In running order; for a network, in the order of its processes."""
    sections: defaultdict[Place, list[StoredRow]] = defaultdict(list)
    for row in rows:
        sections[Place(row["kind"], row["from_station"] or row["to_station"], row["to_station"])].append(row)
    if line.along_train:
        return sections
    order = line.order

    def place(section: Place) -> tuple[int, int, bool]:
        start, end = (order.get(station, len(order)) for station in section[1:])
        # A run that joins or leaves a branch goes with the branch, whose stations come later in the order.
        on_main_line = all(station in line.branches[0] for station in section[1:])
        return (start, end, section.kind != "entry") if on_main_line else (max(start, end), -end, False)

    return {section: sections[section] for section in sorted(sections, key=place)}


def _largest_move_s(rows: list[StoredRow]) -> float:
    return abs(fmean(row["optimized_s"] - row["reference_s"] for row in rows))


def _largest(sections: Places, size: Callable[[list[StoredRow]], float], which: str) -> tuple[Places, str]:
    """As many sections as a chart can label, and a sentence if that is not all."""
    if len(sections) <= _MOST_SECTIONS:
        return sections, ""
    kept = set(sorted(sections, key=lambda section: -size(sections[section]))[:_MOST_SECTIONS])
    cut = f" Of {len(sections):,} places, these are the {len(kept)} {which}."
    return {section: rows for section, rows in sections.items() if section in kept}, cut


def _labels(sections: Places) -> list[str]:
    return [section.label(partial(shortened, longest=21)) for section in sections]

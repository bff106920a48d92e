"""Each computed result beside the published one, as tables of text. The paper's figure is in brackets."""

from collections.abc import Iterable
from typing import NamedTuple

from railopt.experiments.paper import published
from railopt.experiments.paper.convergence import Convergence
from railopt.experiments.paper.corridor_case import CorridorCase
from railopt.experiments.paper.single_train import equal_trips, line_supplements_s


class PaperTable(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]


def convergence_table(convergence: Convergence) -> PaperTable:
    return PaperTable(
        f"Section 4. Two trips: the exact optimum gives the first {convergence.first_supplement_s:g} s, "
        f"for a mean delay of {convergence.mean_delay_s:.2f} s.\n"
        f"The paper proves that samples converge to it. Over {convergence.samples} samples of each size:",
        ["realisations", "exact optimum found", "error in mean delay"],
        [
            [f"{step.realisations:,}", f"{step.exact_share:.0%}", f"{step.delay_error_s:.2f} s"]
            for step in convergence.steps
        ],
    )


def single_train_table() -> PaperTable:
    rows = []
    for (trips, total), gain in published.GAINS.items():
        result = equal_trips(trips, total)
        distance = result.optimized.weighted_average_distance
        quoted = published.WEIGHTED_AVERAGE_DISTANCES.get((trips, total))
        shown = f"{distance:.3f} ({quoted:.3f})" if quoted else f"{distance:.3f}{'':8}"
        rows.append([f"{trips} trips, {total} minutes", _shares(result.gain, gain), shown])
    return PaperTable(
        "Sections 3 and 5. One train: the optimal allocation against the proportional one.",
        ["case", "gain", "WAD"],
        rows,
    )


def corridor_tables(case: CorridorCase) -> list[PaperTable]:
    return [_outcome(case), _table_1(case), _table_2(case), _table_3(case), _table_4(case)]


def _outcome(case: CorridorCase) -> PaperTable:
    quoted = published.OUTCOMES["exponential"]
    before, after = case.reference, case.optimized
    fewer_late = 1 - (1 - after.punctuality) / (1 - before.punctuality)
    return PaperTable(
        f"Section 7.2. Haarlem-Maastricht/Heerlen, southbound, on the {published.CYCLES} cycles optimised.\n"
        "The timetable is a reconstruction, not that of 2004, so its figures cannot match the paper's.",
        ["measure", "reference", "optimised", "decrease in delay\nor in late trains"],
        [
            [
                "mean delay, minutes",
                _minutes(before.mean_delay_s, quoted.reference[0]),
                _minutes(after.mean_delay_s, quoted.optimized[0]),
                _shares(1 - after.mean_delay_s / before.mean_delay_s, quoted.gain),
            ],
            [
                "punctuality",
                _shares(before.punctuality, quoted.reference[1]),
                _shares(after.punctuality, quoted.optimized[1]),
                _shares(fewer_late, published.FEWER_LATE_TRAINS),
            ],
        ],
    )


def _table_1(case: CorridorCase) -> PaperTable:
    alone_s = {line: line_supplements_s(line) for line in published.LINES}
    together_s = case.trip_supplements_s("800") | case.trip_supplements_s("900")
    return PaperTable(
        "Table 1. Supplements of lines 800 and 900, in minutes.",
        ["trip", *(f"line {line} alone" for line in published.LINES), "in the corridor"],
        [
            [
                f"{trip.origin}-{trip.destination}",
                *(
                    _minutes(alone_s[line][trip.destination], trip.per_line[line])
                    if line in trip.per_line
                    else ""
                    for line in published.LINES
                ),
                _minutes(together_s[trip.destination], trip.corridor),
            ]
            for trip in published.TRIPS
        ],
    )


def _table_2(case: CorridorCase) -> PaperTable:
    delays, late = [], []
    for timetable, label in (("reference", "reference"), ("optimized", "optimised")):
        delays_s = _mean_least_greatest(case.samples[f"{timetable}_mean_delay_s"])
        shares = _mean_least_greatest(1 - case.samples[f"{timetable}_punctuality"])
        delays.append([f"mean delay, {label}", *map(_minutes, delays_s, published.SAMPLED_DELAYS[timetable])])
        late.append(
            [f"late trains, {label}", *map(_shares, shares, published.SAMPLED_UNPUNCTUALITY[timetable])]
        )
    return PaperTable(
        f"Table 2. Both timetables on {len(case.samples)} other samples.",
        ["measure", "mean", "least", "greatest"],
        delays + late,
    )


def _table_3(case: CorridorCase) -> PaperTable:
    rows = []
    for row in case.distributions.iter_rows(named=True):
        quoted = published.OUTCOMES[row["distribution"]]
        rows.append(
            [
                quoted.label,
                *_pair(row, "reference", quoted.reference),
                *_pair(row, "optimized", quoted.optimized),
                _shares(row["gain"], quoted.gain),
            ]
        )
    return PaperTable(
        "Table 3. Both timetables under other distributions, on a fresh sample.",
        [
            "distribution",
            "reference\nmean delay",
            "reference\npunctuality",
            "optimised\nmean delay",
            "optimised\npunctuality",
            "gain",
        ],
        rows,
    )


def _table_4(case: CorridorCase) -> PaperTable:
    rows = []
    for row in case.distributions.iter_rows(named=True):
        quoted = published.OUTCOMES[row["distribution"]]
        regret = _shares(row["regret"], quoted.regret)
        rows.append([quoted.label, *_pair(row, "reoptimized", quoted.reoptimized), regret])
    return PaperTable(
        "Table 4. A timetable optimised for each distribution, on a fresh sample (the paper: on its own).",
        ["distribution", "mean delay", "punctuality", "further gain"],
        rows,
    )


def _pair(row: dict[str, float], timetable: str, quoted: tuple[float, float]) -> list[str]:
    return [
        _minutes(row[f"{timetable}_mean_delay_s"], quoted[0]),
        _shares(row[f"{timetable}_punctuality"], quoted[1]),
    ]


def _mean_least_greatest(column: Iterable[float]) -> tuple[float, float, float]:
    values = list(column)
    return sum(values) / len(values), min(values), max(values)


def _minutes(computed_s: float, quoted_minutes: float) -> str:
    return f"{computed_s / 60:z.2f} ({quoted_minutes:.2f})"


def _shares(computed: float, quoted: float) -> str:
    return f"{computed:z.1%} ({quoted:.1%})"

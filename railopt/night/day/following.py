"""How closely the records show trains to follow each other, where that is closer than the default headway."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta

import numpy as np
import polars as pl

from railopt.config.settings import Settings
from railopt.errors import some
from railopt.maths.model.network import Floats
from railopt.night.day.area import Alignment, Area
from railopt.night.day.recorded import Recorded
from railopt.notices import Notice

_NEWEST = timedelta(days=90)
# Predicted times that are coarser than this bring trains closer than they were.
_COARSEST_PREDICTION_S = 15
# A few close pairs are errors of logging.
_LEAST_PAIRS, _LEAST_SHARE = 30, 0.02
# Trains that are this close, or change order, in this share of the close pairs have two tracks.
_ABREAST_S, _MOST_ABREAST = 30, 0.05
_CLOSEST_SHARE = 0.25
_STEP_S, _LEAST_HEADWAY_S = 30, 60

Headways = Mapping[frozenset[str], float]


def recorded_headways_s(area: Area, recorded: Recorded | None) -> Headways:
    """For the sections of corridors that do not set `headway_s`: the longest that any end of one shows."""
    stated = [each for each in area.alignments if "headway_s" in each.settings.model_fields_set]
    edges = _edges(area.alignments) - _edges(stated)
    if recorded is None or not edges:
        return {}
    default_s = Settings().headway_s
    shown_s: dict[frozenset[str], float] = {}
    for edge, headway_s in _shown_s(_runs(area, recorded), default_s):
        if edge in edges:
            shown_s[edge] = max(shown_s.get(edge, 0), headway_s)
    return {edge: headway_s for edge, headway_s in shown_s.items() if headway_s < default_s}


def headway_notices(headways_s: Headways) -> Iterator[Notice]:
    if headways_s:
        listed = sorted(f"{'-'.join(sorted(edge))} ({each_s:g} s)" for edge, each_s in headways_s.items())
        message = (
            f"The records show trains closer than the default headway, and that is used on {some(listed)}."
            " Set headway_s to use your own."
        )
        yield Notice("headway_from_records", message, "note")


def _edges(alignments: Sequence[Alignment]) -> set[frozenset[str]]:
    return {frozenset(edge) for each in alignments for edge in each.route.edges}


def _runs(area: Area, recorded: Recorded) -> pl.DataFrame:
    day, settings = pl.col("service_date"), area.settings
    coarse = [each for each, coarse_s in recorded.coarseness_s.items() if coarse_s > _COARSEST_PREDICTION_S]
    return (
        recorded.calls.lazy()
        .filter(day.is_between(settings.history_from or date.min, settings.history_to or date.max))
        .filter(day > day.max() - _NEWEST, ~day.is_in(coarse))
        .select(
            day,
            start="station",
            end=pl.col("station").shift(-1),
            planned_s="planned_departure_s",
            enters_s="actual_departure_s",
            leaves_s=pl.col("actual_arrival_s").shift(-1),
            is_run=(pl.col("journey") == pl.col("journey").shift(-1)) & ~pl.col("cancelled"),
        )
        .filter("is_run")
        .collect()
    )


def _shown_s(runs: pl.DataFrame, default_s: float) -> Iterator[tuple[frozenset[str], float]]:
    """One headway for each end of a section that often has close pairs. A missing train only widens a gap."""
    section = "start", "end"
    for here, there in ("enters_s", "leaves_s"), ("leaves_s", "enters_s"):
        follows = pl.all_horizontal(
            pl.col(name) == pl.col(name).shift() for name in (*section, "service_date")
        )
        gap_s = pl.when(pl.col(there).diff() < 0).then(0).otherwise(pl.col(here).diff())
        ends = (
            runs.drop_nulls(here)
            .sort(*section, "service_date", here, there)
            .with_columns(gap_s=gap_s)
            .filter(follows, pl.col("planned_s").diff() != 0)  # Coupled portions are planned at one time.
            .group_by(section)
            .agg(pl.col("gap_s").filter(pl.col("gap_s") < default_s), pairs=pl.len())
        )
        for start, end, gaps_s, pairs in ends.iter_rows():
            if len(gaps_s) >= max(_LEAST_PAIRS, _LEAST_SHARE * pairs):
                yield frozenset((start, end)), _headway_s(np.array(gaps_s, np.float64))


def _headway_s(gaps_s: Floats) -> float:
    if (gaps_s < _ABREAST_S).mean() > _MOST_ABREAST:
        return np.inf
    closest_s = np.quantile(gaps_s, _CLOSEST_SHARE, method="higher")
    if (gaps_s % 60 == 0).mean() > 0.9:  # In whole minutes, 90 s shows as one minute or two.
        closest_s = gaps_s[(closest_s <= gaps_s) & (gaps_s <= closest_s + 60)].mean()
    return float(max(_STEP_S * np.floor(closest_s / _STEP_S + 0.5), _LEAST_HEADWAY_S))

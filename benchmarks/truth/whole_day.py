"""Synthetic railways with peak extras, or with a shared trunk: `python -m benchmarks.truth.whole_day`."""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

import numpy as np
import polars as pl

from benchmarks.truth.operate import CYCLES, DAYTIME, FIRST_HOUR, Logging, operate, records, station_names
from benchmarks.truth.railway import (
    ARRIVAL,
    DEPARTURE,
    HEADWAY_S,
    PERIOD_S,
    Durations,
    Railway,
    random_railway,
)
from railopt.cli.terminal import print_table, progress
from railopt.config.corridor import Corridor
from railopt.config.file import Config
from railopt.config.settings import Settings
from railopt.maths.model.network import Floats, Indices
from railopt.maths.optimize.solve import optimize
from railopt.night.advice.propose import propose
from railopt.night.day.area import Alignment
from railopt.night.day.sources import Sources
from railopt.night.problem.model import Model
from railopt.night.problem.prepare import Problem, prepare_problems

_DAYS, _OPTIMUM_DAYS, _SCORING_DAYS = 60, 300, 1000
_PEAKS = (1, 2, 10, 11)  # from 07:00 and from 16:00
_DISRUPTION_S = 900
_LEAST_MEAN_SHARE = {"seconds": 0.95, "nearest": 0.85}
_MOST_OVERSTATED = 0.05


class DayScore(NamedTuple):
    possible_gain: float
    share_won: float  # by the paper's exact solve of the fit
    share_won_as_drawn: float
    overstated: float
    is_harmful: bool  # recommended, yet worse
    closest_s: float  # the least by which a headway is above its minimum, or today's if that is less


def with_peak_extras(railway: Railway, seed: int) -> Railway:
    """One more stopping train in four hours of the day, close behind the hour's first two."""
    stopping, planned_s = 1, railway.reference_s
    behind_s = (planned_s[:2].max(axis=0) - planned_s[stopping]).max() + HEADWAY_S + 60 * (seed % 2)

    def with_another(own: np.ndarray) -> np.ndarray:
        return np.concatenate([own, own[stopping : stopping + 1]])

    return replace(
        railway,
        lines=(*railway.lines, "extra"),
        stops=with_another(railway.stops),
        minima=Durations(*map(with_another, railway.minima)),
        mean_disturbances=Durations(*map(with_another, railway.mean_disturbances)),
        reference_s=np.concatenate([planned_s, planned_s[stopping : stopping + 1] + behind_s]),
        only_in={len(railway.lines): _PEAKS},
    )


def with_two_corridors(railway: Railway, _seed: int) -> Railway:
    return replace(railway, junction=railway.stops.shape[1] // 2)


KINDS: dict[str, Callable[[Railway, int], Railway]] = {
    "peak extras": with_peak_extras,
    "one trunk": with_two_corridors,
}


def day_scores(railway: Railway, seed: int, loggings: tuple[Logging, ...]) -> Iterator[DayScore]:
    durations = railway.draw(_SCORING_DAYS, CYCLES, np.random.default_rng(1))
    measured = (railway.running(CYCLES)[DAYTIME, :, None] & railway.stops)[..., 1:]

    def delays_s(planned_s: Floats) -> Floats:
        return np.maximum(
            operate(railway, planned_s, durations, np.random.default_rng(1))[:, DAYTIME, :, 1:, ARRIVAL], 0
        )

    before_s = delays_s(railway.reference_s)
    undisrupted = measured & (before_s.max(axis=-1, keepdims=True) <= _DISRUPTION_S)
    possible = 1 - (delays_s(_optimum_s(railway)) * measured).sum() / (before_s * measured).sum()
    for logging in loggings:
        proposal = propose(_problem(railway, records(railway, _DAYS, logging, 1000 + seed)))
        planned_s = _timetable_s(railway, proposal.fit.model, proposal.aim.times_s)
        after_s = delays_s(planned_s)
        gain, like_for_like = (
            1 - (after_s * each).sum() / (before_s * each).sum() for each in (measured, undisrupted)
        )
        exact = optimize(proposal.fit.network, proposal.disturbances_s, step_s=railway.step_s, gap=1e-3)
        exact_s = delays_s(_timetable_s(railway, proposal.fit.model, exact.times_s))
        exact_gain = 1 - (exact_s * measured).sum() / (before_s * measured).sum()
        yield DayScore(
            possible,
            min(exact_gain / possible, 1) if possible > 0 else 1,
            min(gain / possible, 1) if possible > 0 else 1,
            proposal.aim.whole.plain.gain.value - like_for_like,
            proposal.aim.verdict.recommended and gain < 0,
            _closest_s(railway, planned_s),
        )


def _problem(railway: Railway, recorded: pl.DataFrame) -> Problem:
    ways = dict.fromkeys(tuple(station_names(railway, train)) for train in (0, 1))
    corridors = tuple(Corridor(name=way[-1], stations=way) for way in ways)
    config = Config(corridors=corridors, defaults=Settings(options=("least_delay",), response=0))
    sources = Sources.in_memory(recorded)
    (problem,) = prepare_problems(
        config, [Alignment.of(config, each, sources) for each in corridors], sources
    )
    return problem


def _optimum_s(railway: Railway) -> Floats:
    """The best timetable under railopt's own constraints, given the true minima and disturbances."""
    model = _problem(railway, records(railway, 5, "seconds", 0)).model
    network, processes = model.network, model.network.processes
    own = np.flatnonzero(
        np.isin(processes.kind, ("entry", "run", "dwell"))
        & (network.events.station != "")[processes.to_event]
    )
    cycle, train, station, kind = (index[processes.to_event[own]] for index in _places(railway, model))
    min_s = processes.min_s.copy()
    min_s[own] = np.stack(railway.minima, axis=-1)[train, station, kind]
    taken_s = np.stack(railway.draw(_OPTIMUM_DAYS, CYCLES, np.random.default_rng(2)), axis=-1)
    disturbances_s = np.zeros((_OPTIMUM_DAYS, len(min_s)))
    disturbances_s[:, own] = taken_s[:, cycle, train, station, kind] - min_s[own]
    solution = optimize(network.with_processes(min_s=min_s), disturbances_s, step_s=railway.step_s, gap=1e-3)
    return _timetable_s(railway, model, solution.times_s)


def _places(railway: Railway, model: Model) -> tuple[Indices, Indices, Indices, Indices]:
    """The cycle, train, station and kind of each event of the day but the last, which is the clock."""
    events = model.network.events
    station = np.array([int(name[1:]) for name in events.station[:-1]])
    kind = np.where(events.kind[:-1] == "arrival", ARRIVAL, DEPARTURE)
    later_s = events.time_s[:-1] - railway.reference_s[:, station, kind]
    train = ((later_s % PERIOD_S == 0) & (np.array(railway.lines)[:, None] == events.line[:-1])).argmax(
        axis=0
    )
    cycle = later_s[train, np.arange(len(train))] // PERIOD_S - FIRST_HOUR
    return cycle.astype(np.int64), train, station, kind


def _timetable_s(railway: Railway, model: Model, times_s: Floats) -> Floats:
    shifts_s = np.zeros_like(railway.reference_s)
    shifts_s[_places(railway, model)[1:]] = (times_s - model.network.events.time_s)[:-1]
    shifts_s[:, 0, ARRIVAL], shifts_s[:, -1, DEPARTURE] = shifts_s[:, 0, DEPARTURE], shifts_s[:, -1, ARRIVAL]
    return railway.reference_s + shifts_s


def _closest_s(railway: Railway, planned_s: Floats) -> float:
    stations, closest_s = railway.stops.shape[1], np.inf
    for station, kind in list(np.ndindex(stations, 2))[1:-1]:
        track = railway.on_branch[:, min(station + kind, stations - 1)]
        before_s, after_s = railway.reference_s[:, station, kind], planned_s[:, station, kind]
        today_s = (before_s - before_s[:, None]) % PERIOD_S
        gaps_s = today_s + (after_s - before_s) - (after_s - before_s)[:, None]
        shares_track = (track == track[:, None]) & ~np.eye(len(track), dtype=np.bool_)
        closest_s = min(closest_s, (gaps_s - np.minimum(today_s, HEADWAY_S))[shares_track].min())
    return float(closest_s)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--railways", type=int, default=10, help="of each kind")
    seeds = range(120, 120 + parser.parse_args().railways)
    loggings: tuple[Logging, ...] = ("seconds", "nearest")
    rows, met = [], True
    with progress("known truth") as step:
        for kind, change in KINDS.items():
            by_seed = []
            for seed in seeds:
                step(f"{kind} {seed}")
                by_seed.append(list(day_scores(change(random_railway(seed), seed), seed, loggings)))
            for logging, scores in zip(loggings, zip(*by_seed, strict=True), strict=True):
                _, shares, drawn, overstated, harmful, closest_s = zip(*scores, strict=True)
                met &= fmean(shares) >= _LEAST_MEAN_SHARE[logging] and max(overstated) <= _MOST_OVERSTATED
                met &= not any(harmful) and min(closest_s) >= 0
                figures = [f"{fmean(each):.1%}, {min(each):.0%}" for each in (shares, drawn)]
                figures.append(f"{100 * max(overstated):+.1f}")
                rows.append(
                    (kind, logging, *figures, str(sum(harmful)), str(sum(each < 0 for each in closest_s)))
                )
    headings = (
        "railways",
        "records",
        "share won, mean and worst",
        "as drawn",
        "most overstated",
        "harmful",
        "headway broken",
    )
    print_table(headings, rows, text_columns=2)
    return 0 if met else 1


if __name__ == "__main__":
    raise SystemExit(main())

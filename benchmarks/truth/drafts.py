"""Judges good and bad drafts on synthetic railways, beside the truth: `python -m benchmarks.truth.drafts`."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.truth.operate import CYCLES, DAYTIME, operate, records
from benchmarks.truth.railway import ARRIVAL, DEPARTURE, HEADWAY_S, Durations, Railway, random_railway
from benchmarks.truth.score import RECORDS_STREAM, Truth, problem_of
from railopt.cli.terminal import print_table
from railopt.config.timetable_source import DraftSource
from railopt.ingest.schema import PLANNED_CALLS, UNSTATED, Timetable
from railopt.maths.model.network import Floats
from railopt.night.advice.propose import propose
from railopt.night.drafts.draft import Draft
from railopt.night.drafts.drafted import in_problem
from railopt.night.drafts.judgement import judge_drafted
from railopt.night.problem.cycle import Cycle

_DAYS, _TRUE_DAYS, _LAPS, _MOST_OFF = 120, 10_000, 10, 0.03
_EXPRESS, _STOPPING, _ALL = 0, 1, [0, 1, 2, 3]
_HALF_STOP_S, _DWELL_S = 25, 60


class DraftScore(NamedTuple):
    draft: str
    true_gain: float
    recorded_gain: float  # the true gain on the recorded days: what exact knowledge of them would give
    gain: float
    gain_low: float
    gain_high: float


def drafts_of(railway: Railway, proposed_s: Floats) -> Iterator[tuple[str, Railway, list[int]]]:
    """Each with the trains of the railway that its own first trains are."""
    # Reversed in full, shifts would put trains at one time, where no order is the true one.
    reversed_s = np.rint(railway.reference_s - (proposed_s - railway.reference_s) * 0.4)
    yield "our proposal", replace(railway, reference_s=proposed_s), _ALL
    yield "its shifts reversed", replace(railway, reference_s=reversed_s), _ALL
    yield "another order", replace(railway, reference_s=_express_first(railway)), _ALL
    yield "an added stop", _with_a_stop(railway), _ALL
    added = _of_trains(railway, [*_ALL, _STOPPING])
    added.reference_s[-1] -= HEADWAY_S + 60
    yield "an added train", added, _ALL
    yield "a dropped train", _of_trains(railway, [0, 2, 3]), [0, 2, 3]


def _of_trains(railway: Railway, trains: list[int]) -> Railway:
    return replace(
        railway,
        lines=tuple(railway.lines[train] for train in trains),
        stops=railway.stops[trains],
        minima=Durations(*(each[trains] for each in railway.minima)),
        mean_disturbances=Durations(*(each[trains] for each in railway.mean_disturbances)),
        reference_s=railway.reference_s[trains],
    )


def _express_first(railway: Railway) -> Floats:
    """The stopping train follows the express out, and so waits for it nowhere."""
    planned_s = railway.reference_s.copy()
    runs_s = np.append(0, planned_s[_STOPPING, 1:, ARRIVAL] - planned_s[_STOPPING, :-1, DEPARTURE])
    along_s = np.column_stack([runs_s, railway.minima.dwell_s[_STOPPING]]).cumsum().reshape(-1, 2)
    planned_s[_STOPPING] = planned_s[_EXPRESS, 0, DEPARTURE] + HEADWAY_S + 60 + along_s
    return planned_s


def _with_a_stop(railway: Railway) -> Railway:
    """One express an hour stops at the last station that it passes, and is given two minutes for that."""
    own = _of_trains(railway, _ALL)
    station = np.flatnonzero(~own.stops[_EXPRESS])[-1]
    runs = _EXPRESS, slice(station, station + 2)
    own.stops[_EXPRESS, station] = True
    own.mean_disturbances.run_s[runs] *= 1 + _HALF_STOP_S / own.minima.run_s[runs]
    own.minima.run_s[runs] += _HALF_STOP_S
    for each in own.minima, own.mean_disturbances:
        each.dwell_s[_EXPRESS, station] = each.dwell_s[_STOPPING, station]
    times_s = own.reference_s[_EXPRESS].reshape(-1)
    for after, longer_s in enumerate((30, _DWELL_S, 30)):
        times_s[2 * station + after :] += longer_s
    return own


def as_draft(railway: Railway) -> Draft:
    """Its trains have other ids than in the records, so they must be known by their stops and times."""
    calls = records(railway, 1, "seconds", 0).with_columns(service=None, **UNSTATED)
    calls = calls.with_columns(train="x" + calls["train"]).select(*PLANNED_CALLS).cast(PLANNED_CALLS)
    timetable = Timetable(
        Path("synthetic"), "gtfs", calls, None, calls.select("station", name="station").unique()
    )
    return Draft(DraftSource(name="draft", path=timetable.path), timetable)


def _mean_delay_s(railway: Railway, durations: Durations) -> float:
    delays_s = operate(railway, railway.reference_s, durations, np.random.default_rng(2))
    return float(np.maximum(delays_s[:, DAYTIME, :, 1:, ARRIVAL], 0)[:, :, railway.stops[:, 1:]].mean())


def true_delay_s(railway: Railway, days: int) -> float:
    return _mean_delay_s(railway, railway.draw(days, CYCLES, np.random.default_rng(1)))


def recorded_delay_s(railway: Railway, draft: Railway, kept: list[int], days: int, stream: int) -> float:
    """Each train has the very mishaps that it had in the records. What is new draws its own, many times."""
    recorded = railway.draw(days, CYCLES, np.random.default_rng(stream))
    fresh = draft.draw(days, _LAPS * CYCLES, np.random.default_rng(stream))  # The same days are bad.
    laps, own = [], slice(len(kept))
    for taken_s, was_s, was_min_s, was_mean_s, min_s, mean_s in zip(
        fresh, recorded, railway.minima, railway.mean_disturbances, draft.minima, draft.mean_disturbances,
        strict=True,
    ):  # fmt: skip
        luck = ((was_s - was_min_s) / np.where(was_mean_s, was_mean_s, np.nan))[:, :, kept]
        again_s = np.tile(min_s[own] + mean_s[own] * luck, (1, _LAPS, 1, 1))
        taken_s[:, :, own] = np.where(np.isnan(again_s), taken_s[:, :, own], again_s)
        laps.append(taken_s.reshape(-1, CYCLES, *min_s.shape))
    return _mean_delay_s(draft, Durations(*laps))


def scores(seed: int, days: int = _DAYS, true_days: int = _TRUE_DAYS) -> Iterator[DraftScore]:
    railway, stream = random_railway(seed), RECORDS_STREAM + seed
    # No run is left out as disrupted, since the truth has them all.
    recorded = records(railway, days, "seconds", stream)
    problem = problem_of(railway, recorded, options=("least_delay",), disruption_s=86_400)
    assert problem.day is not None
    proposal = propose(problem)
    true_s, recorded_s = (
        true_delay_s(railway, true_days),
        recorded_delay_s(railway, railway, _ALL, days, stream),
    )
    cycle = Cycle.of(proposal.fit.model)
    proposed_s = Truth(railway, seed).timetable_s(cycle.model.network, cycle.times_s(proposal.aim.times_s))
    for name, changed, kept in drafts_of(railway, proposed_s):
        drafted = in_problem(as_draft(changed), problem.day, problem.model, date.max)
        assert drafted is not None
        gain = judge_drafted(drafted, problem.day, proposal).candidate.whole.plain.gain
        true_gain = 1 - true_delay_s(changed, true_days) / true_s
        recorded_gain = 1 - recorded_delay_s(railway, changed, kept, days, stream) / recorded_s
        yield DraftScore(name, true_gain, recorded_gain, gain.value, *gain.interval())


def _row(name: str, found: list[DraftScore]) -> tuple[str, ...]:
    true, recorded, gain, low, high = np.array([each[1:] for each in found]).T
    offs = np.abs([gain - true, gain - recorded, recorded - true])
    return (
        name,
        f"{true.min():.0%} to {true.max():.0%}",
        *(f"{(off <= _MOST_OFF).sum()} ({100 * off.max():.1f})" for off in offs),
        f"{((low <= true) & (true <= high)).sum()} of {len(found)}",
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--railways", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=200)
    arguments = parser.parse_args()
    found: list[DraftScore] = []
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.railways):
        found += (own := list(scores(seed)))
        for each in (each for each in own if abs(each.gain - each.true_gain) > _MOST_OFF):
            line = (
                "railway {}, {}: truly {:.1%}, {:.1%} on the recorded days; judged {:.1%} ({:.1%} to {:.1%})"
            )
            print(line.format(seed, *each), flush=True)
    names = dict.fromkeys(each.draft for each in found)
    rows = [_row(name, [each for each in found if each.draft == name]) for name in names]
    print("\nDrafts within 3 points (and the most points off):")
    titles = "judged to truth", "judged to recorded days", "recorded days to truth"
    print_table(("draft", "true gain", *titles, "interval holds"), [*rows, _row("all", found)])
    return int(any(abs(each.gain - each.true_gain) > _MOST_OFF for each in found))


if __name__ == "__main__":
    raise SystemExit(main())

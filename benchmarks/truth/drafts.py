"""Judges good and bad drafts on synthetic railways, beside the truth: `python -m benchmarks.truth.drafts`."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path
from statistics import fmean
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

_DAYS, _TRUE_DAYS, _MOST_OFF = 120, 10_000, 0.03
_EXPRESS, _STOPPING = 0, 1
_HALF_STOP_S, _DWELL_S = 25, 60


class DraftScore(NamedTuple):
    draft: str
    true_gain: float
    gain: float
    margin: float


def drafts_of(railway: Railway, proposed_s: Floats) -> Iterator[tuple[str, Railway]]:
    # Reversed in full, shifts would put trains at one time, where no order is the true one.
    today_s = railway.reference_s
    yield "our proposal", replace(railway, reference_s=proposed_s)
    yield (
        "its shifts reversed",
        replace(railway, reference_s=np.rint(today_s - (proposed_s - today_s) * 0.4)),
    )
    yield "another order", replace(railway, reference_s=_express_first(railway))
    yield "an added stop", _with_a_stop(railway)
    added = _of_trains(railway, [0, 1, 2, 3, _STOPPING])
    added.reference_s[-1] -= HEADWAY_S + 60
    yield "an added train", added
    yield "a dropped train", _of_trains(railway, [0, 2, 3])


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
    own = _of_trains(railway, [0, 1, 2, 3])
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


def true_delay_s(railway: Railway, days: int) -> float:
    rng = np.random.default_rng(1)
    delays_s = operate(railway, railway.reference_s, railway.draw(days, CYCLES, rng), rng)
    return float(np.maximum(delays_s[:, DAYTIME, :, 1:, ARRIVAL], 0)[:, :, railway.stops[:, 1:]].mean())


def scores(seed: int, days: int = _DAYS, true_days: int = _TRUE_DAYS) -> Iterator[DraftScore]:
    railway = random_railway(seed)
    # No run is left out as disrupted, since the truth has them all.
    recorded = records(railway, days, "seconds", RECORDS_STREAM + seed)
    problem = problem_of(railway, recorded, options=("least_delay",), disruption_s=86_400)
    assert problem.day is not None
    proposal, today_s = propose(problem), true_delay_s(railway, true_days)
    cycle = Cycle.of(proposal.fit.model)
    proposed_s = Truth(railway, seed).timetable_s(cycle.model.network, cycle.times_s(proposal.aim.times_s))
    for name, changed in drafts_of(railway, proposed_s):
        drafted = in_problem(as_draft(changed), problem.day, problem.model, date.max)
        assert drafted is not None
        gain = judge_drafted(drafted, problem.day, proposal).candidate.whole.plain.gain
        yield DraftScore(name, 1 - true_delay_s(changed, true_days) / today_s, gain.value, gain.margin())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--railways", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=200)
    arguments = parser.parse_args()
    found: list[DraftScore] = []
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.railways):
        found += (own := list(scores(seed)))
        print(
            f"railway {seed}:",
            ", ".join(f"{each.gain:.1%} for {each.true_gain:.1%}" for each in own),
            flush=True,
        )
    rows = []
    for name in dict.fromkeys(each.draft for each in found):
        own = [each for each in found if each.draft == name]
        gains, offs = [each.true_gain for each in own], [abs(each.gain - each.true_gain) for each in own]
        within = (
            sum(off <= _MOST_OFF for off in offs),
            sum(off <= each.margin for off, each in zip(offs, own, strict=True)),
        )
        rows.append(
            (
                name,
                f"{min(gains):.0%} to {max(gains):.0%}",
                f"{100 * fmean(offs):.1f}",
                f"{100 * max(offs):.1f}",
                *(f"{count} of {len(own)}" for count in within),
            )
        )
    print_table(("draft", "true gain", "points off, mean", "at worst", "within 3", "interval holds"), rows)
    return int(any(abs(each.gain - each.true_gain) > _MOST_OFF for each in found))


if __name__ == "__main__":
    raise SystemExit(main())

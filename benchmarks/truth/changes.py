"""Synthetic railways whose plan changes half-way: the date, the response and the follow-up against the truth.

python -m benchmarks.truth.changes [--railways N]
"""

import argparse
from dataclasses import replace
from datetime import date, timedelta
from itertools import product

import numpy as np
import polars as pl

from benchmarks.truth.operate import CYCLES, DAYTIME, FIRST_DAY, Logging, operate, records
from benchmarks.truth.railway import ARRIVAL, DEPARTURE, Durations, Railway, random_railway
from benchmarks.truth.score import problem_of
from railopt.maths.model.network import Floats
from railopt.night.advice.propose import propose
from railopt.night.evidence.follow_up import TrackRecord
from railopt.night.fit.fitted import fit_disturbances

WEEKS = 12
RESPONSES = (0.0, 0.3, 0.6)
LOGGINGS: tuple[Logging, ...] = ("seconds", "nearest")
_ADDED_S, _MOST_MISS = 60, 0.15


def retimed(railway: Railway, added_s: Floats, response: float) -> Railway:
    """With `added_s` (trains, stations) on the runs, of which trains use up a share where it is above 0."""
    minima = railway.minima._replace(run_s=railway.minima.run_s + response * np.maximum(added_s, 0))
    later_s = np.cumsum(added_s, axis=1)[..., None]
    return replace(railway, reference_s=railway.reference_s + later_s, minima=minima)


def in_turn(*spells: tuple[Railway, int], logging: Logging = "seconds", seed: int = 0) -> pl.DataFrame:
    """The records of each railway for its number of weeks."""
    frames, gone = [], 0
    for number, (railway, weeks) in enumerate(spells):
        rows = records(railway, 5 * weeks, logging, 10 * seed + number)
        frames.append(rows.with_columns(pl.col("service_date") + timedelta(weeks=gone)))
        gone += weeks
    return pl.concat(frames)


def after_weeks(weeks: int) -> date:
    return FIRST_DAY + timedelta(weeks=weeks)


def track_record(railway: Railway, rows: pl.DataFrame, **settings: object) -> TrackRecord:
    problem = problem_of(railway, rows, **settings)
    return TrackRecord(problem, fit_disturbances(problem.model, problem.history, problem.settings))


def true_delay_s(railway: Railway, days: int = 1000) -> float:
    """Mean delay at stops, without the runs that are over 15 minutes late."""
    rng = np.random.default_rng(0)
    delays_s = operate(railway, railway.reference_s, railway.draw(days, CYCLES, rng), rng)[:, DAYTIME]
    counted = railway.stops[:, 1:] & (delays_s.max(axis=(-2, -1)) <= 900)[..., None]
    return float(np.maximum(delays_s[..., 1:, ARRIVAL], 0)[counted].mean())


def _planners_change_s(railway: Railway, everywhere: bool) -> Floats:
    """A minute more on the two runs that lose most, and one less on the slackest if it has a minute."""
    losses_s = railway.mean_disturbances.run_s[0]
    planned_s = railway.reference_s[:, :, ARRIVAL] - np.roll(railway.reference_s[:, :, DEPARTURE], 1, axis=1)
    supplements_s = (planned_s - railway.minima.run_s).min(axis=0)
    added_s = np.zeros(len(losses_s))
    slackest = 1 + np.argmax((supplements_s - losses_s)[1:])
    added_s[slackest] = -_ADDED_S * (supplements_s[slackest] >= _ADDED_S)
    added_s[np.argsort(losses_s)[-2:]] = _ADDED_S
    return np.outer([1, 1, everywhere, everywhere], added_s)


def _trial(seed: int, response: float, logging: Logging) -> dict[str, object]:
    """On every other railway only half of the trains change, and a worse season begins on the same day."""
    old, everywhere = random_railway(seed), seed // 2 % 2 == 0
    new = retimed(old, _planners_change_s(old, everywhere), response)
    season = 1 if everywhere else 1.2
    worse = Durations(*(season * each for each in old.mean_disturbances))
    old_in_season, new_in_season = (replace(each, mean_disturbances=worse) for each in (old, new))
    luck = 100 * seed + 10 * RESPONSES.index(response) + LOGGINGS.index(logging)
    rows = in_turn((old, WEEKS), (new_in_season, WEEKS), logging=logging, seed=luck)
    record = track_record(new, rows)
    found = list(record.follow_ups())
    true_s = true_delay_s(new_in_season) - true_delay_s(old_in_season)
    unanswered_s = true_delay_s(replace(new, minima=old.minima)) - true_delay_s(old)
    first = found[0]
    return {
        "logging": logging,
        "true response": response,
        "date found": [each.changed_on for each in found] == [after_weeks(WEEKS)],
        "error": record.response - response,
        "response held": first.response is None or first.response.low <= response <= first.response.high,
        "change held": abs(first.observed_change_s - true_s) <= first.observed_margin_s,
        "true change s": unanswered_s,
        "prediction miss s": abs(first.predicted_change_s - unanswered_s),
    }


def _steady(seed: int) -> tuple[int, int, int]:
    """From 4 to 12 weeks of records, in seconds or minutes."""
    railway = random_railway(seed)
    rows = in_turn((railway, (4, 8, 12)[seed % 3]), logging=LOGGINGS[seed // 2 % 2], seed=seed)
    proposal = propose(problem_of(railway, rows))
    tried = [each for each in proposal.options if each.forward]
    return len(proposal.follow_ups), len(tried), sum(not each.verdict.recommended for each in tried)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--railways", type=int, default=10, metavar="N")
    seeds = range(parser.parse_args().railways)
    trials = pl.DataFrame([_trial(*each) for each in product(seeds, RESPONSES, LOGGINGS)])
    is_near = pl.col("error").abs() <= _MOST_MISS
    summary = trials.group_by("logging", "true response", maintain_order=True).agg(
        pl.sum("date found", "response held", "change held"),
        is_near.sum().alias(f"within {_MOST_MISS}"),
        pl.mean("error", "true change s", "prediction miss s").round(2),
        pl.col("error").abs().max().round(2).alias("worst error"),
    )
    with pl.Config(tbl_cols=-1, tbl_width_chars=160):
        print(summary.sort("logging", "true response"))
    false, tried, vetoed = np.sum([_steady(seed) for seed in seeds], axis=0)
    print(f"{len(seeds)} railways. With no change of plan they give {false} follow-up(s),")
    print(f"and {vetoed} of {tried} options that pass every other test fail forward in time.")
    return 0 if trials.select((pl.col("date found") & is_near).all()).item() and not false + vetoed else 1


if __name__ == "__main__":
    raise SystemExit(main())

"""Scores the advice on synthetic railways with known disturbances: `python -m benchmarks.truth.advice`."""

import argparse
from dataclasses import dataclass
from functools import cached_property
from math import inf
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from benchmarks.truth.operate import DAYTIME, Logging, operate, records
from benchmarks.truth.railway import ARRIVAL, DEPARTURE, Durations, random_railway
from benchmarks.truth.score import RECORDS_STREAM, Truth, problem_of
from railopt.cli.terminal import print_table, progress
from railopt.maths.model.network import Floats
from railopt.maths.model.travel import Trips
from railopt.maths.optimize.optimizer import Optimizer
from railopt.maths.optimize.options import Aims
from railopt.night.advice.propose import propose
from railopt.night.problem.cycle import Cycle

_DAYS, _LATENESS_WEIGHT = 60, 3
_LOGGINGS: tuple[Logging, ...] = ("seconds", "nearest")
_RESPONSES, _USUAL_RESPONSE = (0, 0.35, 0.6), 0.35
_LEAST_MEAN_SHARE, _LEAST_SHARE = 0.9, 0.7
# A share of less than this says nothing: no timetable would be advised for it.
_LEAST_SAVING_S = 1


class TrueChange(NamedTuple):
    delay_s: float
    felt_s: float


class AdviceScore(NamedTuple):
    seed: int
    possible_s: float  # the felt time that the oracle saves
    won_s: float  # by the option `passengers`
    advised: str | None
    changes: list[TrueChange]  # by the advice, for each true response

    @property
    def share_won(self) -> float:
        return min(self.won_s / self.possible_s, 1) if self.possible_s >= _LEAST_SAVING_S else np.nan


@dataclass(frozen=True, eq=False)
class Riders:
    """The passengers of a railway: one for each pair of a train's stops."""

    truth: Truth

    def score(self, logging: Logging, **settings: Any) -> AdviceScore:
        railway, seed = self.truth.railway, self.truth.seed
        recorded = records(railway, _DAYS, logging, RECORDS_STREAM + seed)
        proposal = propose(problem_of(railway, recorded, **settings))
        cycle = Cycle.of(proposal.fit.model)
        passengers = next(each for each in proposal.options if each.option == "passengers")
        passengers_s, advised_s = (
            self.truth.timetable_s(cycle.model.network, cycle.times_s(each.times_s))
            for each in (passengers, proposal.advised)
        )
        return AdviceScore(
            seed,
            self._oracle_saves_s,
            -self.change(passengers_s, _USUAL_RESPONSE).felt_s,
            proposal.advice.option,
            [self.change(advised_s, response) for response in _RESPONSES],
        )

    def change(self, planned_s: Floats, response: float) -> TrueChange:
        return TrueChange(*(self._delay_and_felt_s(planned_s, response) - self._reference_s))

    @cached_property
    def _oracle_saves_s(self) -> float:
        """It knows the minima, the disturbances and the response, and keeps no margin to its limit."""
        model, disturbances_s = self.truth.known
        aims = Aims(_USUAL_RESPONSE, _LATENESS_WEIGHT, trips=Trips.of(model.network, model.stops))
        optimizer = Optimizer(model.network, disturbances_s, self.truth.railway.step_s)
        optimum = optimizer.by_cuts("passengers", aims, 1e-4, inf)
        planned_s = self.truth.timetable_s(model.network, optimum.plan.times_s(optimum.shifts))
        return -self.change(planned_s, _USUAL_RESPONSE).felt_s

    @cached_property
    def _reference_s(self) -> Floats:
        return self._delay_and_felt_s(self.truth.railway.reference_s, 0)

    def _delay_and_felt_s(self, planned_s: Floats, response: float) -> Floats:
        railway, durations = self.truth.railway, self.truth.scoring_durations
        shifts_s = (planned_s - railway.reference_s).reshape(len(planned_s), -1)
        used_s = response * np.maximum(np.diff(shifts_s, prepend=shifts_s[:, :1]), 0).reshape(planned_s.shape)
        taken = Durations(durations.run_s + used_s[..., ARRIVAL], durations.dwell_s + used_s[..., DEPARTURE])
        delays_s = operate(railway, planned_s, taken, np.random.default_rng(1))[:, DAYTIME, ..., ARRIVAL]
        late_s = np.maximum(delays_s, 0).mean(axis=(0, 1))
        felt_s = [
            planned_s[train, end, ARRIVAL]
            - planned_s[train, start, DEPARTURE]
            + _LATENESS_WEIGHT * late_s[train, end]
            for train, end in zip(*np.nonzero(railway.stops), strict=True)
            for start in np.flatnonzero(railway.stops[train, :end])
        ]
        return np.array([late_s[:, 1:][railway.stops[:, 1:]].mean(), fmean(felt_s)])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--railways", type=int, default=30)
    # The rules on harm and headroom were shaped on seeds up to 269, so the study runs on others.
    parser.add_argument("--first-seed", type=int, default=300)
    parser.add_argument("--state-response", action="store_true", help=f"set response = {_USUAL_RESPONSE}")
    parser.add_argument("--state-minima", action="store_true", help="give the true minimum times")
    parser.add_argument("--logging", choices=_LOGGINGS, nargs="+", default=_LOGGINGS)
    arguments = parser.parse_args()
    settings: dict[str, Any] = {"response": _USUAL_RESPONSE} if arguments.state_response else {}
    scores: dict[Logging, list[AdviceScore]] = {logging: [] for logging in arguments.logging}
    with progress("known truth") as step:
        for seed in range(arguments.first_seed, arguments.first_seed + arguments.railways):
            step(f"railway {seed}")
            riders = Riders(Truth(random_railway(seed), seed))
            settings |= {"processes": list(riders.truth.minima())} if arguments.state_minima else {}
            for logging, own in scores.items():
                own.append(riders.score(logging, **settings))
    met = [_report(logging, own) for logging, own in scores.items()]
    return 0 if all(met) else 1


def _report(logging: Logging, scores: list[AdviceScore]) -> bool:
    print(f"\nSynthetic railways, records in {logging}. The advice's true change in delay and felt time:")
    print_table(
        ("seed", "advice", "oracle saves", "passengers wins", *(f"response {each}" for each in _RESPONSES)),
        (
            (
                *(
                    str(each.seed),
                    each.advised or "keep",
                    f"{each.possible_s:z.1f} s",
                    f"{each.won_s:z.1f} s",
                ),
                *(f"{change.delay_s:+z.1f} s, {change.felt_s:+z.1f} s" for change in each.changes),
            )
            for each in scores
        ),
        text_columns=2,
    )
    shares = [each.share_won for each in scores if not np.isnan(each.share_won)]
    harmful = sum(any(max(change) > 0 for change in each.changes) for each in scores)
    print(f"Share won on {len(shares)} railways: mean {fmean(shares):.1%} (target {_LEAST_MEAN_SHARE:.0%}),")
    print(f"worst {min(shares):.1%} (target {_LEAST_SHARE:.0%}).")
    won_s, possible_s = sum(each.won_s for each in scores), sum(each.possible_s for each in scores)
    print(f"Of all the felt time that the oracle saves: {won_s / possible_s:.1%}.")
    advised = sum(each.advised is not None for each in scores)
    print(f"Advised: {advised} of {len(scores)}. Worse with some response: {harmful} (target 0).")
    return fmean(shares) >= _LEAST_MEAN_SHARE and min(shares) >= _LEAST_SHARE and not harmful


if __name__ == "__main__":
    raise SystemExit(main())

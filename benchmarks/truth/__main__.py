"""Scores the fit on synthetic railways with known disturbances: `python -m benchmarks.truth`."""

import argparse
from collections.abc import Iterator
from statistics import fmean
from typing import NamedTuple, get_args

from benchmarks.truth.operate import Logging
from benchmarks.truth.railway import random_railway
from benchmarks.truth.score import Score, Truth
from railopt.cli.terminal import print_table, progress

_LOGGINGS: tuple[Logging, ...] = get_args(Logging)
_DAYS, _FEW_DAYS = 60, 3
_LEAST_MEAN_SHARE = {"seconds": 0.95, "nearest": 0.85, "down": 0.85}
_LEAST_SHARE = 0.60
_MOST_OVERSTATED = 0.05


class Scores(NamedTuple):
    """Of one railway and one way of logging."""

    usual: Score
    few_days: Score
    already_optimal: Score


class Target(NamedTuple):
    figure: str
    measured: str
    wanted: str = ""
    met: bool = True


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--railways", type=int, default=30)
    # The fit's constants were chosen on seeds 0 to 29, so the study runs on others.
    parser.add_argument("--first-seed", type=int, default=120)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.railways)

    scores: dict[int, dict[Logging, Scores]] = {}
    with progress("known truth") as step:
        for seed in seeds:
            step(f"railway {seed}")
            scores[seed] = _scores(seed)
    _print_railways(scores)
    targets = [
        (logging, target)
        for logging in _LOGGINGS
        for target in _targets(logging, [each[logging] for each in scores.values()])
    ]
    print_table(
        ("records", "figure", "measured", "target", ""),
        ((logging, *target[:3], "" if target.met else "MISSED") for logging, target in targets),
        text_columns=2,
    )
    return 0 if all(target.met for _, target in targets) else 1


def _scores(seed: int) -> dict[Logging, Scores]:
    truth = Truth(random_railway(seed), seed)
    optimal = truth.at_its_optimum()
    return {
        logging: Scores(
            truth.trial(_DAYS, logging), truth.trial(_FEW_DAYS, logging), optimal.trial(_DAYS, logging)
        )
        for logging in _LOGGINGS
    }


def _print_railways(scores: dict[int, dict[Logging, Scores]]) -> None:
    rows = []
    for seed, by_logging in scores.items():
        railway, usual = random_railway(seed), [each.usual for each in by_logging.values()]
        traits = (str(seed), railway.family, railway.early_running, str(railway.step_s))
        cells = (
            f"{each.share_won:.0%} {100 * each.overstatement:+.1f}{' ' if each.recommended else '*'}"
            for each in usual
        )
        rows.append((*traits, f"{usual[0].reference_delay_s:.0f}", f"{usual[0].possible_gain:.1%}", *cells))
    print("Synthetic railways: share of the possible gain won, and points overstated (* not recommended)")
    print_table(("seed", "family", "early", "step", "delay", "possible", *_LOGGINGS), rows, text_columns=3)
    print()


def _targets(logging: Logging, scores: list[Scores]) -> Iterator[Target]:
    usual = [each.usual for each in scores]
    shares = [each.share_won for each in usual]
    yield _at_least("share of the possible gain, mean", fmean(shares), _LEAST_MEAN_SHARE[logging])
    yield _at_least("share of the possible gain, worst", min(shares), _LEAST_SHARE)
    yield _overstated("overstated, mean", fmean(each.overstatement for each in usual))
    yield _overstated("overstated, worst", max(each.overstatement for each in usual))
    yield _overstated(
        "overstated, worst recommended",
        max((each.overstatement for each in usual if each.recommended), default=0),
    )
    beyond_all = [each.gain_on_all_delay - each.true_gain for each in usual]
    yield _overstated("gain_on_all_delay overstated, mean", fmean(beyond_all))
    covered = sum(each.gain_low <= each.undisrupted_gain <= each.gain_high for each in usual)
    yield Target("interval holds the truth", f"{covered} of {len(usual)}")
    yield Target("recommended", f"{sum(each.recommended for each in usual)} of {len(usual)}")
    yield Target(
        "planned below a true minimum, worst", f"{max(each.below_minimum_s for each in usual):.0f} s"
    )
    for case, trials in zip(Scores._fields, zip(*scores, strict=True), strict=True):
        harmful = sum(each.recommended and each.true_gain < 0 for each in trials)
        yield Target(f"worse yet recommended, {case.replace('_', ' ')}", str(harmful), "0", harmful == 0)


def _at_least(figure: str, share: float, least: float) -> Target:
    return Target(figure, f"{share:.1%}", f">= {least:.0%}", share >= least)


def _overstated(figure: str, gain: float) -> Target:
    return Target(
        figure, f"{100 * gain:+.1f} points", f"<= {100 * _MOST_OVERSTATED:.0f}", gain <= _MOST_OVERSTATED
    )


if __name__ == "__main__":
    raise SystemExit(main())

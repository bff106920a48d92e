"""Scores the fit on synthetic railways with known disturbances: `python -m benchmarks.truth`."""

import argparse
from collections.abc import Iterator
from statistics import fmean, median
from typing import NamedTuple

from benchmarks.truth.operate import Logging
from benchmarks.truth.railway import random_railway
from benchmarks.truth.score import Score, Truth
from railopt.cli.terminal import print_table, progress


class Records(NamedTuple):
    days: int
    logging: Logging
    least_mean_share: float
    states_minima: bool = False


_RECORDS = {
    "seconds": Records(60, "seconds", 0.95),
    "rounded": Records(60, "nearest", 0.85),
    "truncated": Records(60, "down", 0.85),
    "with minima": Records(120, "seconds", 0.95, states_minima=True),
}
_FEW_DAYS = 3
_COVERAGE, _GOOD_GAIN, _LEAST_RECOMMENDED = (0.90, 0.99), 0.10, 0.9
_LEAST_SHARE = 0.60
_MOST_OVERSTATED = 0.05


class Scores(NamedTuple):
    """Of one railway and one kind of records."""

    usual: Score
    few_days: Score | None
    already_optimal: Score | None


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
    parser.add_argument("--usual-only", action="store_true", help="without few days or optimal references")
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.railways)

    scores: dict[int, dict[str, Scores]] = {}
    with progress("known truth") as step:
        for seed in seeds:
            step(f"railway {seed}")
            scores[seed] = _scores(seed, arguments.usual_only)
    _print_railways(scores)
    targets = [
        (logging, target)
        for logging, records in _RECORDS.items()
        for target in _targets(records, [each[logging] for each in scores.values()])
    ]
    usual = [each.usual for by_records in scores.values() for each in by_records.values()]
    targets += [("all", target) for target in _interval_targets(usual)]
    print_table(
        ("records", "figure", "measured", "target", ""),
        ((logging, *target[:3], "" if target.met else "MISSED") for logging, target in targets),
        text_columns=2,
    )
    return 0 if all(target.met for _, target in targets) else 1


def _scores(seed: int, usual_only: bool) -> dict[str, Scores]:
    truth = Truth(random_railway(seed), seed)
    optimal = None if usual_only else truth.at_its_optimum()
    return {
        name: Scores(
            truth.trial(days, logging, states_minima),
            truth.trial(_FEW_DAYS, logging, states_minima) if optimal else None,
            optimal.trial(days, logging, states_minima) if optimal else None,
        )
        for name, (days, logging, _, states_minima) in _RECORDS.items()
    }


def _print_railways(scores: dict[int, dict[str, Scores]]) -> None:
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
    print_table(("seed", "family", "early", "step", "delay", "possible", *_RECORDS), rows, text_columns=3)
    print()


def _targets(records: Records, scores: list[Scores]) -> Iterator[Target]:
    usual = [each.usual for each in scores]
    shares = [each.share_won for each in usual]
    yield _at_least("share of the possible gain, mean", fmean(shares), records.least_mean_share)
    yield _at_least("share of the possible gain, worst", min(shares), _LEAST_SHARE)
    drawn = [each.share_won_as_drawn for each in usual]
    yield Target("as a planner would draw it, mean and worst", f"{fmean(drawn):.1%}, {min(drawn):.1%}")
    yield _overstated("overstated, mean", fmean(each.overstatement for each in usual))
    yield _overstated("overstated, worst", max(each.overstatement for each in usual))
    yield _overstated(
        "overstated, worst recommended",
        max((each.overstatement for each in usual if each.recommended), default=0),
    )
    beyond_all = [each.gain_on_all_delay - each.true_gain for each in usual]
    yield _overstated("gain_on_all_delay overstated, mean", fmean(beyond_all))
    yield Target("interval holds the truth", f"{sum(map(_is_covered, usual))} of {len(usual)}")
    widths = [100 * (each.gain_high - each.gain_low) for each in usual]
    yield Target("its width, median and most", f"{median(widths):.1f}, {max(widths):.1f} points")
    yield Target("recommended", f"{sum(each.recommended for each in usual)} of {len(usual)}")
    yield Target(
        "planned below a true minimum, worst", f"{max(each.below_minimum_s for each in usual):.0f} s"
    )
    for case, trials in zip(Scores._fields, zip(*scores, strict=True), strict=True):
        if all(trials):
            harmful = sum(each.recommended and each.true_gain < 0 for each in trials)
            yield Target(f"worse yet recommended, {case.replace('_', ' ')}", str(harmful), "0", harmful == 0)


def _interval_targets(usual: list[Score]) -> Iterator[Target]:
    covered, (least, most) = fmean(map(_is_covered, usual)), _COVERAGE
    figure = f"interval holds the truth, of {len(usual)}"
    yield Target(figure, f"{covered:.1%}", f"{least:.0%} to {most:.0%}", least <= covered <= most)
    if good := [each.recommended for each in usual if each.true_gain > _GOOD_GAIN]:
        figure = f"recommended, of {len(good)} that truly gain over {_GOOD_GAIN:.0%}"
        yield _at_least(figure, fmean(good), _LEAST_RECOMMENDED)


def _is_covered(score: Score) -> bool:
    return score.gain_low <= score.undisrupted_gain <= score.gain_high


def _at_least(figure: str, share: float, least: float) -> Target:
    return Target(figure, f"{share:.1%}", f">= {least:.0%}", share >= least)


def _overstated(figure: str, gain: float) -> Target:
    return Target(
        figure, f"{100 * gain:+.1f} points", f"<= {100 * _MOST_OVERSTATED:.0f}", gain <= _MOST_OVERSTATED
    )


if __name__ == "__main__":
    raise SystemExit(main())

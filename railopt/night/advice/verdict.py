"""Whether the evidence supports a timetable. Every threshold of a verdict stands here."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from railopt.errors import some
from railopt.maths.model.network import Floats, Mask
from railopt.night.evidence.backtest import Match
from railopt.night.evidence.basis import Basis, Coverage, Drift
from railopt.night.evidence.figures import Figures
from railopt.night.evidence.judge import Comparison
from railopt.night.problem.model import Part
from railopt.notices import Notice

# Three working weeks, so that no single week's weather decides, and a run or more in each slot a day.
LEAST_DAYS, LEAST_RUNS = 15, 50
# A guess about more of the running time than this decides where the supplement goes.
MOST_ASSUMED = 0.2
# A network may have weak spots, or one new branch would veto a country. They may hold this share of the
# measured events, and the timetable must pass on the rest alone as well.
MOST_DOUBTED = 0.2
# A model that misses by more than a typical gain cannot vouch for one. Below a second, records cannot tell.
BACKTEST_DELAY, BACKTEST_DELAY_S, BACKTEST_PUNCTUALITY = 0.10, 1, 0.03
# Recombining also parts what truly belongs together, such as a weak engine all along its run.
RECOMBINED_LENIENCE = 2.5
# Recent days have drifted if they differ by as much as would fail the backtest, and by more than chance.
DRIFT, DRIFT_STANDARD_ERRORS = BACKTEST_DELAY, 2
# Supplements are often below a minute, so a step of this size can be what prevents a gain.
COARSE_STEP_S = 30


class Verdict(NamedTuple):
    recommended: bool
    reason: str | None


class Trust(NamedTuple):
    """How far the model of a whole problem can be believed."""

    events: Mask  # those of no doubted part
    objections: tuple[str, ...] = ()
    caveat: str | None = None


def trust_in(bases: Sequence[Basis], weights: Floats) -> Trust:
    doubts = {basis.part: found for basis in bases if (found := list(_doubts(basis)))}
    doubted = np.zeros(len(weights), dtype=np.bool_)
    for part in doubts:
        doubted |= part.events
    if not doubts:
        return Trust(~doubted)
    share = weights[doubted].sum() / weights.sum() if weights.any() else 1.0
    names = some(_name(part, bases) for part in doubts)
    spread = f"The model is in doubt for {names}, with {share:.0%} of the measured events."
    if share <= MOST_DOUBTED:
        return Trust(
            ~doubted, caveat=f"{spread} The timetable passes without them; do not rely on their figures."
        )
    weightiest = max(doubts, key=lambda part: weights[part.events].sum())
    if len(doubts) == len(bases) and all(found == doubts[weightiest] for found in doubts.values()):
        return Trust(~doubted, tuple(doubts[weightiest]))
    return Trust(~doubted, (spread, f"{_name(weightiest, bases)}:", *doubts[weightiest]))


def verdict(
    trust: Trust, whole: Comparison, trusted: Comparison, conflicts: Sequence[str], step_s: float
) -> Verdict:
    """One verdict for a problem, from its figures as a whole and on the events that can be trusted."""
    objections = [*trust.objections, *_shortcomings(whole, step_s)]
    if trust.caveat and not objections and (without := list(_shortcomings(trusted, step_s))):
        objections = ["The gain rests on parts where the model is in doubt. Without them:", *without]
    if conflicts:
        objections.insert(
            0, f"The timetable has {len(conflicts)} conflict(s), the first of them: {conflicts[0]}"
        )
    return Verdict(not objections, " ".join(objections) or trust.caveat)


def passes(match: Match) -> bool:
    observed = match.observed
    return _agree(observed, match.simulated, 1) and _agree(observed, match.recombined, RECOMBINED_LENIENCE)


def has_drifted(drift: Drift) -> bool:
    before_s = drift.earlier.mean_delay_s
    notable_s = max(DRIFT * before_s, DRIFT_STANDARD_ERRORS * drift.chance_s)
    return bool(abs(drift.recent.mean_delay_s - before_s) > notable_s)


def basis_notices(bases: Sequence[Basis]) -> Iterator[Notice]:
    for basis in bases:
        prefix = f"{_name(basis.part, bases)}: " if len(bases) > 1 else ""
        coverage, backtest, drift = basis.coverage, basis.backtest, basis.drift
        if coverage.assumed_share > 0:
            matters = coverage.assumed_share > MOST_ASSUMED
            yield Notice(
                "assumed_disturbances", prefix + _assumed(coverage), "warning" if matters else "note"
            )
        if _has_little_data(coverage):
            yield Notice("little_data", prefix + _little_data(coverage))
        if backtest is not None and not passes(backtest.match):
            yield Notice("backtest_failed", prefix + _failed(backtest.match))
        if drift is not None and has_drifted(drift):
            yield Notice(
                "drift",
                f"{prefix}Mean delay since {drift.recent_dates[0]} is {drift.recent.mean_delay_s:.0f} s,"
                f" against {drift.earlier.mean_delay_s:.0f} s before."
                " Set history_from to fit on recent days alone.",
            )


def _doubts(basis: Basis) -> Iterator[str]:
    coverage, backtest = basis.coverage, basis.backtest
    if coverage.assumed_share > MOST_ASSUMED:
        yield _assumed(coverage)
    if _has_little_data(coverage):
        yield _little_data(coverage)
    elif coverage.runs and backtest is None:
        yield "There is no backtest, as the records show none of the measured events."
    if backtest is not None and not passes(backtest.match):
        yield _failed(backtest.match)


def _shortcomings(comparison: Comparison, step_s: float) -> Iterator[str]:
    if not comparison.events_moved:
        yield "No better timetable than the reference was found."
        if step_s >= COARSE_STEP_S:
            yield f"Times move in steps of {step_s:g} s; a smaller step_s may allow a gain."
    elif comparison.gain_high < 0:
        yield "The proposal raises mean delay."
    elif not comparison.gain_low > 0:
        yield "The gain's interval includes zero."


def _agree(observed: Figures, simulated: Figures, lenience: float) -> bool:
    allowed_s = lenience * max(BACKTEST_DELAY * observed.mean_delay_s, BACKTEST_DELAY_S)
    # Punctuality is NaN where only departures are measured, and then cannot disagree.
    punctuality_differs = abs(simulated.punctuality - observed.punctuality) > lenience * BACKTEST_PUNCTUALITY
    return abs(simulated.mean_delay_s - observed.mean_delay_s) <= allowed_s and not punctuality_differs


def _has_little_data(coverage: Coverage) -> bool:
    return coverage.runs > 0 and (coverage.days < LEAST_DAYS or coverage.runs < LEAST_RUNS)


def _name(part: Part, bases: Sequence[Basis]) -> str:
    alone = all(basis.part.corridor == part.corridor for basis in bases)
    return part.direction if alone else f"{part.corridor} {part.direction}"


def _assumed(coverage: Coverage) -> str:
    if not coverage.runs:
        return "Disturbances are assumed, as there are no usable running records."
    share = coverage.assumed_share
    return f"Disturbances are assumed or configured, not fitted, for {share:.0%} of the running time."


def _little_data(coverage: Coverage) -> str:
    return (
        f"Too little data: {coverage.runs} run(s) on {coverage.days} day(s), where at least"
        f" {LEAST_RUNS} runs on {LEAST_DAYS} days are needed."
    )


def _failed(match: Match) -> str:
    _, observed, simulated, recombined = match
    return (
        f"The backtest failed: the held-out days had a mean delay of {observed.mean_delay_s:.0f} s and"
        f" {observed.punctuality:.1%} punctuality, where the model gives {simulated.mean_delay_s:.0f} s and"
        f" {simulated.punctuality:.1%}, and {recombined.mean_delay_s:.0f} s with its runs recombined."
    )

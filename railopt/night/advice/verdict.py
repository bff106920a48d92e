"""Whether the evidence supports a timetable. Every threshold of a verdict stands here."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from railopt.errors import some
from railopt.maths.model.grid import TOLERANCE_S
from railopt.maths.model.network import Floats, Mask
from railopt.night.evidence.backtest import Agreement
from railopt.night.evidence.basis import Basis, Drift, Support
from railopt.night.evidence.figures import Figures
from railopt.night.evidence.forward import Forward, Outturn, pooled
from railopt.night.evidence.judge import Comparison
from railopt.night.evidence.own_plan import OwnPlan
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
# Today's plan may have run in one season only, so its records may be this much further from the model.
OWN_PLAN_LENIENCE, OWN_PLAN_STANDARD_ERRORS = 2, 2
# A few weeks always differ a little. On them, one aim may get worse by this share of the mean delay.
FORWARD_LOSS = 0.05
# Recent days have drifted if they differ by as much as would fail the backtest, and by more than chance.
DRIFT, DRIFT_STANDARD_ERRORS = BACKTEST_DELAY, 2
# Supplements are often below a minute, so a step of this size can be what prevents a gain.
COARSE_STEP_S = 30
# Real changes of plan show the response only to within this much. Unless the planner states it, a timetable
# must also do no harm with one that is that much higher.
RESPONSE_DOUBT = 0.25
# Options trade delay for felt time up to their limit, and the fit is never exact. So mean delay must fall by
# half a second, kept between these shares of itself, or it would rise on half of all railways.
_HEADROOM_S, _HEADROOM = 0.5, (0.01, 0.05)
# Options are optimised for this many times the headroom, as they gain less on days that they have not seen.
HEADROOMS_PLANNED = 2
# A saving in felt time must be beyond chance, and also worth a change of mind: by a second a trip, and by
# this share of what the better timetable saves.
WORTH_A_CHANGE_S, WORTH_A_CHANGE = 1, 0.1
# A limit on a station's delay that just held on last night's days is passed a little on tonight's.
LIMIT_LENIENCE = 0.05
# These show what the planner's budgets cost. Whether to lengthen journeys is not for a tool to say.
NEVER_ADVISED = ("more_time",)


class Verdict(NamedTuple):
    recommended: bool
    reason: str | None


class Effects(NamedTuple):
    """A timetable's comparisons in one scope."""

    plain: Comparison
    cautious: Comparison  # with the response
    wary: Comparison  # with the highest response that is plausible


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
    option: str,
    trust: Trust,
    whole: Effects,
    trusted: Effects,
    conflicts: Sequence[str],
    step_s: float,
    rivals: int,
) -> Verdict:
    """One verdict for a problem, from its figures as a whole and on the events that can be trusted.

    `rivals` is the number of timetables that have a chance to look good by luck.
    """
    objections = [*trust.objections, *_shortcomings(whole, step_s, rivals)]
    if trust.caveat and not objections and (without := list(_shortcomings(trusted, step_s, rivals))):
        objections = ["The gain rests on parts where the model is in doubt. Without them:", *without]
    if option in NEVER_ADVISED:
        objections.insert(0, "It sets the budgets aside, and is shown only to tell what they cost.")
    elif conflicts:
        objections.insert(
            0, f"The timetable has {len(conflicts)} conflict(s), the first of them: {conflicts[0]}"
        )
    return Verdict(not objections, " ".join(objections) or trust.caveat)


def forward_objection(forward: Forward) -> str | None:
    """Folds that lose are forgiven if the newest does not: the fit has then caught up with a change."""
    newest = forward.newest
    if loses(newest.outturns[0]):
        return (
            f"It loses on the newest {len(newest.days)} days: {_changes(newest.outturns[0])}."
            " If the railway has changed, set history_from to fit on recent days alone."
        )
    later = [fold.outturns[0] for fold in forward.folds]
    if later and loses(later[-1]) and loses(pooled(later)):
        return (
            "Drawn from earlier days alone, this option loses on the days that follow:"
            f" {_changes(pooled(later))} since {forward.folds[0].days[0]}."
        )
    return None


def loses(outturn: Outturn) -> bool:
    """Mean delay and felt time both get worse, or one of them clearly does."""
    changes = [each for each in (outturn.delay_change_s, outturn.felt_change_s) if not np.isnan(each.value)]
    allowed_s = max(FORWARD_LOSS * outturn.reference_s, BACKTEST_DELAY_S)
    return all(each.value > TOLERANCE_S for each in changes) or any(
        each.interval()[0] > allowed_s for each in changes
    )


def misses(own_plan: OwnPlan | None) -> bool:
    if own_plan is None:
        return False
    allowed_s = OWN_PLAN_LENIENCE * max(BACKTEST_DELAY * own_plan.observed_s, BACKTEST_DELAY_S)
    miss_s = abs(own_plan.simulated_s - own_plan.observed_s)
    return miss_s > max(allowed_s, OWN_PLAN_STANDARD_ERRORS * own_plan.chance_s)


def harm(comparison: Comparison) -> str | None:
    changes_s = comparison.delay_change_s, comparison.felt_change_s.value
    named = zip(("mean delay", "a trip's felt time"), changes_s, strict=True)
    harms = [f"{what} by {change_s:.1f} s" for what, change_s in named if change_s > TOLERANCE_S]
    return f"It raises {' and '.join(harms)}{_condition(comparison)}." if harms else None


def headroom_s(mean_delay_s: float) -> float:
    least_s, most_s = (share * mean_delay_s for share in _HEADROOM)
    return min(max(_HEADROOM_S, least_s), most_s)


def is_clearly_better(one: Effects, other: Effects) -> bool:
    """In cautious felt time, or in mean delay where there are no trips."""
    if not one.cautious.passengers:
        lead, worth = one.cautious.gain - other.cautious.gain, WORTH_A_CHANGE * one.cautious.gain.value
    else:
        lead = other.cautious.felt_change_s - one.cautious.felt_change_s
        worth = max(WORTH_A_CHANGE_S, -WORTH_A_CHANGE * one.cautious.felt_change_s.value)
    return lead.value > max(lead.margin(), worth)


def passes(match: Agreement) -> bool:
    observed = match.observed
    return _agree(observed, match.simulated, 1) and _agree(observed, match.recombined, RECOMBINED_LENIENCE)


def has_drifted(drift: Drift) -> bool:
    before_s = drift.earlier.mean_delay_s
    notable_s = max(DRIFT * before_s, DRIFT_STANDARD_ERRORS * drift.chance_s)
    return bool(abs(drift.recent.mean_delay_s - before_s) > notable_s)


def basis_notices(bases: Sequence[Basis]) -> Iterator[Notice]:
    for basis in bases:
        yield from (
            replace(each, part=(basis.part.corridor, basis.part.direction)) for each in _notices(basis)
        )


def _notices(basis: Basis) -> Iterator[Notice]:
    support, backtest, drift = basis.support, basis.backtest, basis.drift
    if support.assumed_share > 0:
        matters = support.assumed_share > MOST_ASSUMED
        yield Notice("assumed_disturbances", _assumed(support), "warning" if matters else "note")
    if _has_little_data(support):
        yield Notice("little_data", _little_data(support))
    if backtest is not None and not passes(backtest.match):
        yield Notice("backtest_failed", _failed(backtest.match))
    elif basis.own_plan and misses(basis.own_plan):
        yield Notice("backtest_failed", _missed(basis.own_plan))
    if drift is not None and has_drifted(drift):
        figures = (
            f"Mean delay since {drift.recent_dates[0]} is {drift.recent.mean_delay_s:.0f} s,"
            f" against {drift.earlier.mean_delay_s:.0f} s before."
        )
        if drift.is_replanned and drift.recent.mean_delay_s < drift.earlier.mean_delay_s:
            yield Notice("drift", f"{figures} The plan changed in between; see follow_ups.", "note")
        else:
            yield Notice("drift", f"{figures} Set history_from to fit on recent days alone.")


def _doubts(basis: Basis) -> Iterator[str]:
    support, backtest = basis.support, basis.backtest
    if support.assumed_share > MOST_ASSUMED:
        yield _assumed(support)
    if _has_little_data(support):
        yield _little_data(support)
    elif support.runs and backtest is None:
        yield "There is no backtest, as the records show none of the measured events."
    if backtest is not None and not passes(backtest.match):
        yield _failed(backtest.match)
    elif basis.own_plan and misses(basis.own_plan):
        yield _missed(basis.own_plan)


def _shortcomings(effects: Effects, step_s: float, rivals: int) -> Iterator[str]:
    cautious = effects.cautious
    if not cautious.events_moved:
        yield "No better timetable than the reference was found."
        if step_s >= COARSE_STEP_S:
            yield f"Times move in steps of {step_s:g} s; a smaller step_s may allow a gain."
    elif found := next(filter(None, map(harm, effects)), None):
        yield found
    elif not (cautious.gain.interval(rivals)[0] > 0 or cautious.felt_change_s.interval(rivals)[1] < 0):
        yield "Neither mean delay nor felt time gets clearly better: both cautious intervals include zero."
        gain, felt_s = cautious.gain, cautious.felt_change_s
        if gain.value > gain.margin(rivals) or felt_s.value < -felt_s.margin(rivals):  # but for their lean
            yield "It shortens runs whose records do not show what they need; give their minimum_times."
    elif (saved_s := -effects.wary.delay_change_s) < headroom_s(cautious.reference.mean_delay_s):
        yield (
            f"It lowers mean delay by only {saved_s:z.1f} s{_condition(effects.wary)}, so a small error of"
            " the fit would make it worse."
        )


def _condition(comparison: Comparison) -> str:
    return f" if trains use up {comparison.response:.0%} of added time" if comparison.response else ""


def _agree(observed: Figures, simulated: Figures, lenience: float) -> bool:
    allowed_s = lenience * max(BACKTEST_DELAY * observed.mean_delay_s, BACKTEST_DELAY_S)
    # Punctuality is NaN where only departures are measured, and then cannot disagree.
    punctuality_differs = abs(simulated.punctuality - observed.punctuality) > lenience * BACKTEST_PUNCTUALITY
    return abs(simulated.mean_delay_s - observed.mean_delay_s) <= allowed_s and not punctuality_differs


def _has_little_data(support: Support) -> bool:
    return support.runs > 0 and (support.days < LEAST_DAYS or support.runs < LEAST_RUNS)


def _name(part: Part, bases: Sequence[Basis]) -> str:
    alone = all(basis.part.corridor == part.corridor for basis in bases)
    return part.direction if alone else f"{part.corridor} {part.direction}"


def _assumed(support: Support) -> str:
    if not support.runs:
        return "Disturbances are assumed, as there are no usable running records."
    share = support.assumed_share
    return f"Disturbances are assumed or configured, not fitted, for {share:.0%} of the running time."


def _little_data(support: Support) -> str:
    return (
        f"Too little data: {support.runs} run(s) on {support.days} day(s), where at least"
        f" {LEAST_RUNS} runs on {LEAST_DAYS} days are needed."
    )


def _failed(match: Agreement) -> str:
    _, observed, simulated, recombined = match
    return (
        f"The backtest failed: the held-out days had a mean delay of {observed.mean_delay_s:.0f} s and"
        f" {observed.punctuality:.1%} punctuality, where the model gives {simulated.mean_delay_s:.0f} s and"
        f" {simulated.punctuality:.1%}, and {recombined.mean_delay_s:.0f} s with its runs recombined."
    )


def _missed(own_plan: OwnPlan) -> str:
    return (
        f"The backtest failed: on its {own_plan.days} days, today's plan had a mean delay of"
        f" {own_plan.observed_s:.0f} s, where the model gives {own_plan.simulated_s:.0f} s."
        " If older plans fill the history, set history_from to leave them out."
    )


def _changes(outturn: Outturn) -> str:
    delay = f"mean delay changes by {outturn.delay_change_s.value:+.1f} s"
    felt_s = outturn.felt_change_s.value
    return delay if np.isnan(felt_s) else f"{delay} and a trip's felt time by {felt_s:+.1f} s"

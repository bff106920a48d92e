"""From a problem's model and history to its options, the evidence on each, and the advice."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from railopt.config.settings import Settings
from railopt.errors import some
from railopt.maths.model.network import Floats
from railopt.maths.optimize.options import Aims
from railopt.maths.optimize.solve import Solution
from railopt.night.advice.choice import Candidate, choose, dated, digests_of, times_of
from railopt.night.advice.timetables import Drawer, Found, aims_of
from railopt.night.advice.verdict import (
    NEVER_ADVISED,
    Effects,
    Trust,
    Verdict,
    basis_notices,
    forward_objection,
    trust_in,
    verdict,
)
from railopt.night.evidence.basis import Basis, bases
from railopt.night.evidence.check import conflicts
from railopt.night.evidence.follow_up import FollowUp, TrackRecord
from railopt.night.evidence.forward import ForwardTest
from railopt.night.evidence.judge import Judge, split_days, whole_days
from railopt.night.evidence.trial import Travel
from railopt.night.fit.fitted import Fit, fit_disturbances
from railopt.night.problem.memory import Advice
from railopt.night.problem.prepare import Problem
from railopt.notices import Notice


@dataclass(frozen=True, eq=False)
class Proposal:
    fit: Fit
    bases: list[Basis]  # per part
    aims: Aims
    disturbances_s: Floats  # those that were optimised
    judged_s: Floats
    solution: Solution  # tonight's optimum for the aim
    aim: Candidate  # what the released tables describe
    travel: list[tuple[Travel, Travel]]  # per part, under the reference and the aim
    options: list[Candidate]
    advised: Candidate  # the reference, if the advice is to keep it
    rivals: int  # the timetables that the advice was chosen from
    advice: Advice
    follow_ups: list[FollowUp]
    notices: tuple[Notice, ...]


def propose(problem: Problem) -> Proposal:
    """Fit, backtest, optimise, judge and advise. Without a history, disturbances are assumed."""
    settings, last = problem.settings, problem.memory.last
    fit = fit_disturbances(problem.model, problem.history, settings)
    model, reference_s = fit.model, fit.network.events.time_s
    aims, demand_notices = aims_of(model, settings, problem.demand)
    track_record = TrackRecord(problem, fit)
    aims = replace(aims, response=track_record.response)
    days = split_days(fit).optimised
    seen_s = fit.scenarios(whole_days(fit, days, settings.cycles), settings.seed, days).disturbances_s
    with ThreadPoolExecutor(1) as beside:  # The checks of the model need no solver.
        checking = beside.submit(_checked, fit, aims, settings)
        following = beside.submit(list, track_record.follow_ups())
        drawer = Drawer(model, settings, aims, seen_s, track_record.possible_response)
        basis, trust, judge = checking.result()
        overfit = judge.overfit(drawer.roughly, settings.cycles)
        timetables, step_s = drawer.timetables(overfit), drawer.optima[settings.aim].step_s
    listed = [option for option in timetables if option in settings.options]
    rivals = len({timetables[each].times_s.tobytes() for each in listed if each not in NEVER_ADVISED}) or 1

    responses = (0.0, aims.response, drawer.highest_response)

    def judged(option: str, found: Found, rivals: int) -> Candidate:
        compared = {each: judge.compare(found.times_s, each, overfit.get(option)) for each in set(responses)}
        whole, trusted, *parts = map(Effects, *(compared[each] for each in responses))
        clashes = () if option in NEVER_ADVISED else conflicts(problem.day, model, found.times_s)
        return Candidate(
            option, *found, whole, parts, verdict(option, trust, whole, trusted, clashes, step_s, rivals)
        )

    candidates = {option: judged(option, found, rivals) for option, found in timetables.items()}
    scopes = [np.ones_like(trust.events), *(part.events for part in model.parts)]
    forward_test = ForwardTest(fit, scopes, aims, settings, drawer.made_safe)
    forward_test.prepare([option for option, each in candidates.items() if each.verdict.recommended])
    candidates = {option: _tried_forward(each, forward_test) for option, each in candidates.items()}
    digests = digests_of(problem)
    standing, lapsed = None, None
    if last and last.option and last.digests == digests:
        lapsed = "It is no longer among the options."
        if last.option in listed:
            # It was chosen on an earlier night, so it owes nothing to tonight's luck.
            standing = judged(last.option, drawer.scored(last.option, times_of(last, model)), rivals=1)
            if broken := drawer.broken_rules(last.option, standing.times_s):
                standing = replace(
                    standing, verdict=Verdict(False, f"With tonight's fit, {some(broken, 1)}.")
                )
            standing = _tried_forward(standing, forward_test)
            lapsed = None if standing.verdict.recommended else standing.verdict.reason
    choice = choose([candidates[option] for option in listed], trust, standing)
    if standing and choice.candidate is standing:
        candidates[standing.option] = standing

    return Proposal(
        fit=fit,
        bases=basis,
        aims=aims,
        disturbances_s=seen_s,
        judged_s=judge.disturbances_s,
        solution=drawer.optima[settings.aim],
        aim=candidates[settings.aim],
        travel=judge.travel(candidates[settings.aim].times_s)[2:],
        options=[candidates[option] for option in listed],
        advised=choice.candidate or judged("", Found(reference_s, 0), 1),
        rivals=rivals,
        advice=dated(choice, model, digests, problem.memory, lapsed),
        follow_ups=following.result(),
        notices=(
            *fit.notices,
            *track_record.notices(),
            *demand_notices,
            *drawer.notices(),
            *basis_notices(basis),
        ),
    )


def _checked(fit: Fit, aims: Aims, settings: Settings) -> tuple[list[Basis], Trust, Judge]:
    """The judge's scopes are the whole, what can be trusted of it, and each part."""
    basis = bases(fit, settings.disruption_s, settings.seed)
    trust = trust_in(basis, fit.network.events.weight)
    scopes = [np.ones_like(trust.events), trust.events, *(part.events for part in fit.model.parts)]
    return basis, trust, Judge(fit, scopes, aims, settings.seed)


def _tried_forward(candidate: Candidate, test: ForwardTest) -> Candidate:
    forward = test.of(candidate.option, candidate.times_s) if candidate.verdict.recommended else None
    if forward and (objection := forward_objection(forward)):
        return replace(candidate, forward=forward, verdict=Verdict(False, objection))
    return replace(candidate, forward=forward)

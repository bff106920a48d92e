"""One piece of advice for a problem: which of the recommended options, and whether last night's stays."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import sha256
from math import isnan
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median

from railopt.maths.model.network import Floats, Indices
from railopt.night.advice.verdict import (
    NEVER_ADVISED,
    Effects,
    Trust,
    Verdict,
    harm,
    is_clearly_better,
)
from railopt.night.evidence.forward import Forward
from railopt.night.problem.memory import Advice, Digests, Memory
from railopt.night.problem.model import Model
from railopt.night.problem.prepare import Problem

_RULES = {"events", "processes", "budgets", "connections", "turnarounds", "sections", "protected"}
_RULE_SETTINGS = {"headway_s", "min_dwell_s", "max_shift_s", "assumed_supplement"}
_AIMS = {"step_s", "response", "lateness_weight", "punctual_s", "travel_time_weight"}


@dataclass(frozen=True, eq=False)
class Candidate:
    option: str
    times_s: Floats
    optimality_gap: float
    whole: Effects
    parts: list[Effects]
    verdict: Verdict
    forward: Forward | None = None  # only if it passes every other test


class Choice(NamedTuple):
    candidate: Candidate | None
    reason: str


def choose(candidates: Sequence[Candidate], trust: Trust, standing: Candidate | None = None) -> Choice:
    """`standing` is last night's timetable, judged tonight."""
    advisable = sorted((each for each in candidates if each.option not in NEVER_ADVISED), key=_merit)
    recommended = [each for each in advisable if each.verdict.recommended]

    def advised(candidate: Candidate, why: str) -> Choice:
        return Choice(candidate, " ".join(filter(None, (why, trust.caveat))))

    if standing and standing.verdict.recommended:
        recommended = [each for each in recommended if is_clearly_better(each.whole, standing.whole)]
        if not recommended:
            return advised(standing, "It is still recommended, and no option is clearly better.")
    if not recommended:
        if trust.objections or not advisable:
            return Choice(None, " ".join(trust.objections) or "None of the listed options can be advised.")
        nearest = next((each for each in advisable if each.whole.plain.events_moved), None)
        if nearest is None:
            return Choice(None, advisable[0].verdict.reason or "")
        reason = f"No option is recommended. The nearest is {nearest.option}: {nearest.verdict.reason}"
        if not harm(nearest.whole.cautious) and harm(nearest.whole.wary):
            reason += " That is more than is likely. If you know how much they use up, set `response`."
        return Choice(None, reason)
    best = recommended[0]
    as_good = (each for each in recommended if not is_clearly_better(best.whole, each.whole))
    simplest = min(as_good, key=lambda each: each.whole.plain.events_moved)
    if len(recommended) == 1 and not (standing and standing.verdict.recommended):
        return advised(best, "It is the only recommended option.")
    if simplest is best:
        return advised(best, "No other recommended option saves passengers more felt time.")
    return advised(simplest, f"It is as good as {best.option} within the noise, and moves fewer times.")


def dated(choice: Choice, model: Model, digests: Digests, memory: Memory, lapsed: str | None) -> Advice:
    """`lapsed` says why last night's timetable could not stay, whatever the others are worth."""
    chosen = choice.candidate
    option, shifts_s = (
        (chosen.option, (chosen.times_s - model.network.events.time_s)[_cycle_events(model)])
        if chosen
        else (None, np.zeros(0))
    )
    last, since, why = memory.last, memory.today, None
    if last is None:
        pass
    elif last.digests.plan != digests.plan:
        why = "The reference timetable changed."
    elif last.option == option and np.allclose(last.shifts_s, shifts_s):
        since, why = last.since, last.why_changed
    elif last.digests.rules != digests.rules:
        why = "The rules or aims changed."
    elif lapsed:
        why = f"The earlier timetable ({last.option}) is no longer recommended. {lapsed}"
    else:
        before = f"the earlier timetable ({last.option})" if last.option else "today's timetable"
        why = f"This one is clearly better than {before}."
    return Advice(option, shifts_s, choice.reason, since, why, digests)


def times_of(advice: Advice, model: Model) -> Floats:
    """An earlier night's advice on the same plan, for tonight's day."""
    shifts_s = np.zeros(len(model.network.events))
    shifts_s[_cycle_events(model)] = advice.shifts_s
    return model.network.events.time_s + shifts_s[model.slot_event]


def digests_of(problem: Problem) -> Digests:
    """The plan is that of the slots, as single trains differ a little from one planned day to the next."""
    model, network, settings = problem.model, problem.model.network, problem.settings
    events, processes, own = network.events, network.processes, _cycle_events(model)
    rules: list[object] = [settings.model_dump(include=_AIMS), model.step_s, problem.demand]
    if problem.day is None or model.pattern is None:
        times_s = events.time_s[own]
        rules += [each.tolist() for table in (events, processes) for each in vars(table).values()]
        rules += [
            (each.name, each.limit_s) for each in network.delay_limits
        ] + network.budget_totals_s().tolist()
    else:
        in_cycle_s = events.time_s - model.pattern.cycle * model.pattern.period_s
        times_s = np.array(median(in_cycle_s, model.slot_event, own))
        stated = (
            (model.min_source == "configured") & processes.along_trains() & model.in_cycle[processes.to_event]
        )
        rules += sorted(zip(events.id[processes.to_event[stated]], processes.min_s[stated], strict=True))
        for each in problem.day.area.alignments:
            rules += [
                each.corridor.model_dump(include=_RULES),
                each.settings.model_dump(include=_RULE_SETTINGS),
            ]
    plan = events.id[own].tolist(), times_s.tolist()
    return Digests(*(sha256(json.dumps(each).encode()).hexdigest() for each in (plan, rules)))


def _cycle_events(model: Model) -> Indices:
    events = np.flatnonzero(model.in_cycle)
    return events[np.argsort(model.network.events.id[events])]


def _merit(candidate: Candidate) -> tuple[float, float, bool]:
    """Where options agree, their timetable goes by the name that promises most, whatever the seed."""
    cautious = candidate.whole.cautious
    felt_s = cautious.felt_change_s.value
    return 0.0 if isnan(felt_s) else felt_s, -cautious.gain.value, candidate.option != "few_changes"

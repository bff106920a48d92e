"""The paper's model, written out in full: the slow and readable reference for the cutting planes."""

from math import inf
from time import perf_counter
from typing import NamedTuple

import mip
import numpy as np

from railopt.errors import InputError
from railopt.maths.model.network import NO_EVENT, Floats, Network
from railopt.maths.optimize.cbc import INFEASIBLE, SOLVED, new_model, run
from railopt.maths.optimize.options import Measure, Objective
from railopt.maths.optimize.rows import Inequalities

MAX_REALISED_TIMES = 2_000_000


Realised = list[list[mip.Var]]  # per cycle and event, counted from the start of that cycle


class FullModel(NamedTuple):
    model: mip.Model
    times: list[mip.Var]  # planned, per event


def full_model(network: Network, disturbances_s: Floats, objective: Objective, step_s: float) -> FullModel:
    """One variable for each planned time, and one for each realised time."""
    if len(disturbances_s) * len(network.events) > MAX_REALISED_TIMES:
        raise InputError(
            f"the extensive method takes at most {MAX_REALISED_TIMES:,} events times cycles; use cuts"
        )
    model = new_model()
    times = _planned_times(model, network)
    realised = [[model.add_var(lb=-inf) for _ in times] for _ in disturbances_s]
    supplements = _supplements(model, network, times)
    if step_s:
        _keep_to_the_step(model, network, times, step_s)
    _keep_budgets(model, network, supplements)
    _run_nothing_early(model, times, realised)
    slower = _respond(model, network, supplements, objective.response)
    _take_the_disturbed_time(model, network, times, realised, disturbances_s, slower)
    figures = _shifts_and_mean_delays(network, times, realised)
    _keep_limits(model, figures, objective.limits.rows)
    _minimise(model, figures, objective.cost)
    return FullModel(model, times)


def solve_full_model(full: FullModel, gap: float, deadline: float) -> tuple[Floats | None, float]:
    """The best times found, if any, and a lower bound, which is infinite if no timetable exists."""
    model = full.model
    model.max_mip_gap, model.preprocess, model.cuts = gap / 2, 0, 0
    status = run(model, relax=not model.num_int, seconds=deadline - perf_counter())
    if status in INFEASIBLE:
        return None, inf
    if status not in SOLVED:
        return None, 0.0
    return np.array([time.x for time in full.times]), max(model.objective_bound, 0.0)


def _planned_times(model: mip.Model, network: Network) -> list[mip.Var]:
    """reference - max_shift <= time <= reference + max_shift"""
    return [
        model.add_var(lb=time_s - max_shift_s, ub=time_s + max_shift_s)
        for time_s, max_shift_s in zip(network.events.time_s, network.events.max_shift_s, strict=True)
    ]


def _supplements(model: mip.Model, network: Network, times: list[mip.Var]) -> dict[int, mip.Var]:
    """time(to) + offset * period - time(from) = minimum + supplement, which is at most the maximum"""
    processes, supplements = network.processes, {}
    for process in np.flatnonzero(processes.from_event != NO_EVENT).tolist():
        supplement = model.add_var(lb=0, ub=processes.max_s[process] - processes.min_s[process])
        end = times[processes.to_event[process]] + processes.cycle_offset[process] * network.period_s
        model.add_constr(end - times[processes.from_event[process]] == supplement + processes.min_s[process])
        supplements[process] = supplement
    return supplements


def _keep_to_the_step(model: mip.Model, network: Network, times: list[mip.Var], step_s: float) -> None:
    """time - origin = step * a whole number, for each event that may move

    The same follows for the length of a run or dwell. It is stated too, because branching on a time
    gains nothing while the whole timetable can slide along with it.
    """
    processes, movable = network.processes, network.events.max_shift_s > 0
    counted = [time - origin_s for time, origin_s in zip(times, network.step_origins_s(), strict=True)]
    whole = [counted[event] for event in np.flatnonzero(movable)]
    for process in np.flatnonzero(processes.along_trains()):
        start, end = processes.from_event[process], processes.to_event[process]
        if movable[start] and movable[end]:
            whole.append(counted[end] - counted[start])
    for seconds in whole:
        model.add_constr(seconds == model.add_var(lb=-inf, var_type=mip.INTEGER) * step_s)


def _keep_budgets(model: mip.Model, network: Network, supplements: dict[int, mip.Var]) -> None:
    """sum(supplement) <= total"""
    for budget, total_s in zip(network.budgets, network.budget_totals_s(), strict=True):
        if spent := [supplements[process] for process in budget.processes if process in supplements]:
            model.add_constr(mip.xsum(spent) <= total_s)


def _run_nothing_early(model: mip.Model, times: list[mip.Var], realised: Realised) -> None:
    """realised(event, cycle) >= time(event), the paper's (15)"""
    for cycle_times in realised:
        for realised_time, time in zip(cycle_times, times, strict=True):
            model.add_constr(realised_time >= time)


def _respond(
    model: mip.Model, network: Network, supplements: dict[int, mip.Var], response: float
) -> dict[int, mip.Var]:
    """slower >= response * (supplement - reference supplement), and >= 0, for each run and dwell"""
    reference_s, slower = network.supplements_s(network.events.time_s), {}
    for process in np.flatnonzero(network.processes.along_trains() & (response > 0)).tolist():
        slower[process] = model.add_var(lb=0)
        model.add_constr(slower[process] >= response * (supplements[process] - reference_s[process]))
    return slower


def _take_the_disturbed_time(
    model: mip.Model,
    network: Network,
    times: list[mip.Var],
    realised: Realised,
    disturbances_s: Floats,
    slower: dict[int, mip.Var],
) -> None:
    """realised(to, cycle + offset) + offset * period >= realised(from, cycle) + minimum + disturbance(cycle)

    These are the paper's (14) and (17). An entry starts at the planned time of its own event instead.
    The response lengthens the minimum.
    """
    processes = network.processes
    entries = np.flatnonzero(processes.from_event == NO_EVENT)
    for process in (*processes.passing_delay(), *entries):
        start, end = processes.from_event[process], processes.to_event[process]
        offset = processes.cycle_offset[process]
        least_s = slower.get(process, 0) + float(processes.min_s[process] - offset * network.period_s)
        for cycle, disturbance_s in enumerate(disturbances_s[:, process].tolist()):
            if 0 <= cycle + offset < len(realised):
                undisturbed = times[end] if start == NO_EVENT else realised[cycle][start] + least_s
                model.add_constr(realised[cycle + offset][end] >= undisturbed + disturbance_s)


def _shifts_and_mean_delays(network: Network, times: list[mip.Var], realised: Realised) -> list[mip.LinExpr]:
    """time - reference for each event, and then mean(realised - time) over the cycles"""
    return [
        *(time - reference_s for time, reference_s in zip(times, network.events.time_s, strict=True)),
        *(
            mip.xsum(cycle[event] for cycle in realised) / len(realised) - time
            for event, time in enumerate(times)
        ),
    ]


def _keep_limits(model: mip.Model, figures: list[mip.LinExpr], limits: Inequalities) -> None:
    """A protected station's mean delay, or what an option must not raise, stays within its limit."""
    row, figure, value = limits.terms()
    for limit in np.unique(row):
        terms = zip(figure[row == limit].tolist(), value[row == limit].tolist(), strict=True)
        model.add_constr(mip.xsum(figures[each] * factor for each, factor in terms) >= limits.floor[limit])


def _minimise(model: mip.Model, figures: list[mip.LinExpr], cost: Measure) -> None:
    """sum(cost * mean delay) + sum(cost * shift), the paper's (13) and (16)"""
    costs = [*cost.shift_costs.tolist(), *cost.delay_costs.tolist()]
    terms = [figure * each for figure, each in zip(figures, costs, strict=True) if each]
    if terms:
        model.objective = mip.xsum(terms) + cost.base_s

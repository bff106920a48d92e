"""The paper's model, written out in full: the slow and readable reference for the cutting planes."""

from math import inf
from time import perf_counter
from typing import NamedTuple

import mip
import numpy as np

from railopt.errors import InputError
from railopt.model.network import NO_EVENT, Floats, Network
from railopt.optimize.cbc import INFEASIBLE, SOLVED, new_model, run
from railopt.optimize.objective import Objective

MAX_DELAY_VARIABLES = 2_000_000


class FullModel(NamedTuple):
    model: mip.Model
    times: list[mip.Var]  # planned, per event
    delays: list[list[mip.Var]]  # per cycle and event


def full_model(network: Network, disturbances_s: Floats, objective: Objective, step_s: float) -> FullModel:
    """An event's realised time is its planned time plus its delay, and no delay is negative."""
    if len(disturbances_s) * len(network.events) > MAX_DELAY_VARIABLES:
        raise InputError(
            f"the extensive method takes at most {MAX_DELAY_VARIABLES:,} events times cycles; use cuts"
        )
    model = new_model()
    times = _planned_times(model, network)
    delays = [[model.add_var(lb=0) for _ in times] for _ in disturbances_s]
    supplements = _supplements(model, network, times)
    if step_s:
        _keep_to_the_step(model, network, times, step_s)
    _keep_budgets(model, network, supplements)
    _pass_on_delay(model, network, supplements, delays, disturbances_s)
    _bring_in_delay(model, network, delays, disturbances_s)
    _keep_delay_limits(model, network, delays, objective.limits_s)
    _minimise(model, supplements, delays, objective)
    return FullModel(model, times, delays)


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
    """time = step * a whole number, for each event that may move

    The same follows for the length of a run or dwell. It is stated too, because branching on a time
    gains nothing while the whole timetable can slide along with it.
    """
    processes, movable = network.processes, network.events.max_shift_s > 0
    whole = [times[event] for event in np.flatnonzero(movable)]
    for process in np.flatnonzero(np.isin(processes.kind, ("run", "dwell"))):
        start, end = processes.from_event[process], processes.to_event[process]
        if movable[start] and movable[end]:
            whole.append(times[end] - times[start])
    for seconds in whole:
        model.add_constr(seconds == model.add_var(lb=-inf, var_type=mip.INTEGER) * step_s)


def _keep_budgets(model: mip.Model, network: Network, supplements: dict[int, mip.Var]) -> None:
    """sum(supplement) <= total"""
    for budget, total_s in zip(network.budgets, network.budget_totals_s(), strict=True):
        if spent := [supplements[process] for process in budget.processes if process in supplements]:
            model.add_constr(mip.xsum(spent) <= total_s)


def _pass_on_delay(
    model: mip.Model,
    network: Network,
    supplements: dict[int, mip.Var],
    delays: list[list[mip.Var]],
    disturbances_s: Floats,
) -> None:
    """delay(to, cycle + offset) >= delay(from, cycle) + disturbance(cycle) - supplement"""
    processes = network.processes
    for process in processes.passing_delay().tolist():
        for cycle, disturbance_s in enumerate(disturbances_s[:, process].tolist()):
            to_cycle = cycle + processes.cycle_offset[process]
            if 0 <= to_cycle < len(delays):
                passed = delays[cycle][processes.from_event[process]] + disturbance_s - supplements[process]
                model.add_constr(delays[to_cycle][processes.to_event[process]] >= passed)


def _bring_in_delay(
    model: mip.Model, network: Network, delays: list[list[mip.Var]], disturbances_s: Floats
) -> None:
    """delay(to, cycle + offset) >= disturbance(cycle), for each entry"""
    processes = network.processes
    for entry in np.flatnonzero(processes.from_event == NO_EVENT):
        for cycle, disturbance_s in enumerate(disturbances_s[:, entry].tolist()):
            to_cycle = cycle + processes.cycle_offset[entry]
            if 0 <= to_cycle < len(delays):
                model.add_constr(delays[to_cycle][processes.to_event[entry]] >= disturbance_s)


def _keep_delay_limits(
    model: mip.Model, network: Network, delays: list[list[mip.Var]], limits_s: Floats
) -> None:
    """mean(delay) <= limit, over the events of a protected station and all cycles"""
    for limit, limit_s in zip(network.delay_limits, limits_s, strict=True):
        watched = [cycle_delays[event] for cycle_delays in delays for event in limit.events]
        model.add_constr(mip.xsum(watched) <= limit_s * len(watched))


def _minimise(
    model: mip.Model, supplements: dict[int, mip.Var], delays: list[list[mip.Var]], objective: Objective
) -> None:
    """sum(cost * delay) / cycles + sum(cost * supplement)"""
    for cycle_delays in delays:
        for event in np.flatnonzero(objective.delay_costs):
            cycle_delays[event].obj = objective.delay_costs[event] / len(delays)
    for process, supplement in supplements.items():
        supplement.obj = objective.supplement_costs[process]

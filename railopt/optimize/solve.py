"""Optimise a network."""

from math import inf
from time import perf_counter

import mip
import numpy as np

from railopt.errors import InfeasibleError
from railopt.model.grid import reference_step_s
from railopt.model.network import Floats, Network
from railopt.model.validate import validate_network
from railopt.model.verify import violations
from railopt.optimize.solution import Solution
from railopt.simulate.propagate import Simulation


def optimize(
    network: Network,
    disturbances_s: Floats,
    *,
    step_s: float | None = None,
    gap: float = 1e-4,
    method: str = "cuts",
    time_limit_s: float = inf,
    travel_time_weight: float = 0,
) -> Solution:
    started = perf_counter()
    validate_network(network)
    step_s = reference_step_s(network) if step_s is None else step_s
    events, processes = network.events, network.processes
    simulation = Simulation(network, disturbances_s)
    measured = np.flatnonzero(events.weight)
    shares = network.weight_shares()[measured]

    def inward(limit_s: float) -> float:
        return float(step_s * np.floor(limit_s / step_s + 1e-9) if step_s else limit_s)

    def mean_delay_s(times_s: Floats) -> float:
        return float(simulation.run(times_s, measured)[0].mean(axis=1) @ shares)

    model = mip.Model(solver_name="CBC")
    model.verbose = 0
    shifts = [model.add_var(lb=-inward(s), ub=inward(s)) for s in np.minimum(events.max_shift_s, 1e6)]
    delays = [model.add_var(obj=share) for share in shares]
    durations_s = network.durations_s(events.time_s)
    change = {
        p: shifts[processes.to_event[p]] - shifts[processes.from_event[p]]
        for p in np.flatnonzero(processes.from_event >= 0)
    }
    for p, growth in change.items():
        model.add_constr(growth >= -inward(durations_s[p] - processes.min_s[p]))
        if processes.max_s[p] < inf:
            model.add_constr(growth <= inward(processes.max_s[p] - durations_s[p]))
    rows = [
        model.add_constr(
            mip.xsum(change[p] for p in budget.processes if p in change)
            <= inward(total_s - (durations_s - processes.min_s)[budget.processes].sum())
        )
        for budget, total_s in zip(network.budgets, network.budget_totals_s(), strict=True)
    ]
    best = trial = np.zeros(len(events))
    best_s, bound_s = inf, 0.0
    for round_number in range(200):
        delays_s, origins = simulation.run(events.time_s + trial, measured)
        means_s = delays_s.mean(axis=1)
        if means_s @ shares < best_s and not violations(network, events.time_s + trial):
            best, best_s = trial, float(means_s @ shares)
        if round_number and best_s - bound_s <= gap * best_s < inf:
            break
        for row, event in enumerate(measured):
            slope = np.bincount(origins[row], minlength=len(events)) / simulation.cycles
            slope[event] -= 1
            used = np.flatnonzero(slope)
            model.add_constr(
                delays[row] - mip.LinExpr([shifts[e] for e in used], slope[used].tolist())
                >= means_s[row] - slope @ trial
            )
        if model.optimize(relax=True) != mip.OptimizationStatus.OPTIMAL:
            raise InfeasibleError("no timetable meets the constraints")
        bound_s = model.objective_value
        point = np.array([shift.x for shift in shifts])
        trial = point if best_s == inf else best + 0.4 * (point - best)
    times_s = events.time_s + best
    if step_s:
        rounded = [events.time_s + step_s * np.floor(best / step_s + a) for a in np.linspace(0.02, 0.98, 25)]
        times_s = min((t for t in [events.time_s, *rounded] if not violations(network, t)), key=mean_delay_s)
    best_s = mean_delay_s(times_s)
    values = np.array([-60 * row.pi for row in rows])
    return Solution(
        times_s,
        step_s,
        mean_delay_s(events.time_s),
        best_s,
        best_s,
        bound_s,
        1 - bound_s / best_s if best_s else 0.0,
        perf_counter() - started,
        values,
        (),
    )

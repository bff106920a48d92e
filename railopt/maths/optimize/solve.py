"""From a network and its disturbances to a verified timetable."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf
from time import perf_counter

import numpy as np

from railopt.errors import InputError, RailoptError, some, suggestion
from railopt.maths.model.grid import chosen_step_s, on_grid
from railopt.maths.model.network import Floats, Network
from railopt.maths.model.validate import validate_network
from railopt.maths.model.verify import delay_limit_violations, violations
from railopt.maths.optimize.cuts import EXACT_S, Search
from railopt.maths.optimize.extensive import full_model, solve_full_model
from railopt.maths.optimize.least_change import nearest_optimum, without_needless_moves
from railopt.maths.optimize.master import Master
from railopt.maths.optimize.objective import CostSurface, Objective, total
from railopt.maths.optimize.plan import Plan
from railopt.maths.optimize.rules import unreachable
from railopt.maths.simulate.stability import instability
from railopt.notices import Notice

METHODS = ("cuts", "extensive")
DEFAULT_GAP = 1e-4

# On a coarse step, or with few events times cycles, the exact optimum is only a few quick rounds further.
_COARSE_STEP_S = 30
_FEW_DELAYS = 10_000
_CLOSING_ROUNDS = 40
# The share of the objective by which CBC's tolerances can lift a bound.
_BOUND_ROUNDING = 1e-5


@dataclass(frozen=True, eq=False)
class Solution:
    """A verified timetable. All figures are on the disturbances that were optimised, over all cycles."""

    times_s: Floats
    step_s: float
    reference_mean_delay_s: float
    optimized_mean_delay_s: float
    objective_s: float  # the mean delay, plus travel time above the minimum times its weight
    lower_bound_s: float  # no timetable on this step has a lower objective
    optimality_gap: float  # the share of the objective that lies above the bound
    solve_s: float
    notices: tuple[Notice, ...]


def optimize(
    network: Network,
    disturbances_s: Floats,
    *,
    step_s: float | None = None,
    gap: float = DEFAULT_GAP,
    method: str = "cuts",
    time_limit_s: float = inf,
    travel_time_weight: float = 0,
) -> Solution:
    """The timetable with the least mean delay under the disturbances, an array (cycles, processes).

    Times lie on `step_s`: by default the reference's own grid, and anywhere if it is 0. The search ends
    within the relative `gap` of a proven bound, or with its best timetable after `time_limit_s`. A second
    of realised travel time counts as `travel_time_weight` seconds of mean delay.
    """
    started = perf_counter()
    _validate_options(gap, method, time_limit_s, travel_time_weight)
    validate_network(network)
    disturbances_s = np.asarray(disturbances_s, dtype=np.float64)
    step_s = chosen_step_s(network, step_s)
    plan = Plan.of(network, step_s)
    objective = Objective.of(network, disturbances_s, travel_time_weight)
    surface, deadline = CostSurface(plan, objective), started + time_limit_s
    if method == "cuts":
        shifts, bound_s = _by_cuts(surface, gap, deadline)
    else:
        shifts, bound_s = _by_full_model(surface, objective, disturbances_s, gap, deadline)
    if shifts is None:
        if bound_s == inf:
            raise unreachable(network, step_s, objective.limits_s)
        raise RailoptError(
            "the search ended without a timetable that meets every budget and delay limit, though one may "
            "exist; try a finer step, looser limits or more time"
        )

    times_s = plan.times_s(np.round(shifts, 9))  # A rounding error is no move.
    delays_s = _verified_delays_s(plan, objective, times_s)
    value_s = objective.value_s(times_s, delays_s)
    if bound_s > value_s + _BOUND_ROUNDING * max(value_s, 1):
        raise RailoptError(
            f"the solver's lower bound of {bound_s:.6f} s lies above its own timetable's {value_s:.6f} s, "
            "so the result is withheld; this is a fault in railopt"
        )
    reached_gap = 1 - bound_s / value_s if value_s - bound_s > EXACT_S else 0.0
    notices = (
        *_about_the_reference(network, step_s),
        *instability(network, disturbances_s, objective.reference_cycle_delay_s),
        *_about_the_gap(reached_gap, gap, time_limit_s if perf_counter() >= deadline else None),
    )
    return Solution(
        times_s=times_s,
        step_s=step_s,
        reference_mean_delay_s=total(network.weight_shares(), objective.reference_delays_s),
        optimized_mean_delay_s=total(network.weight_shares(), delays_s),
        objective_s=value_s,
        lower_bound_s=min(bound_s, value_s),
        optimality_gap=reached_gap,
        solve_s=perf_counter() - started,
        notices=notices,
    )


def _validate_options(gap: float, method: str, time_limit_s: float, travel_time_weight: float) -> None:
    if method not in METHODS:
        raise InputError(
            f"the method must be cuts or extensive, not {method!r}.{suggestion(method, METHODS)}"
        )
    for holds, rule, given in (
        (0 <= gap < 1, "the gap must be at least 0 and below 1", gap),
        (time_limit_s >= 0, "the time limit must be 0 or more", time_limit_s),
        (
            0 <= travel_time_weight <= 1000,
            "the travel time weight must be from 0 to 1,000",
            travel_time_weight,
        ),
    ):
        if not holds:
            raise InputError(f"{rule}, not {given:g}")


def _by_cuts(surface: CostSurface, gap: float, deadline: float) -> tuple[Floats | None, float]:
    plan = surface.plan
    search = Search(Master(surface), np.zeros(len(plan)), deadline)
    search.run(gap)
    if search.best.excess_s:
        return None, search.bound_s
    is_small = len(plan.network.events) * surface.simulation.cycles <= _FEW_DELAYS
    is_near = search.is_within(DEFAULT_GAP, search.best)
    if is_near and (plan.step_s >= _COARSE_STEP_S or is_small):
        search.run_relaxed(gap=0, rounds=_CLOSING_ROUNDS)
    shifts = without_needless_moves(surface, search.best.shifts)
    if search.is_within(0, search.best):
        shifts = nearest_optimum(search, shifts)
    return shifts, search.bound_s


def _by_full_model(
    surface: CostSurface, objective: Objective, disturbances_s: Floats, gap: float, deadline: float
) -> tuple[Floats | None, float]:
    plan = surface.plan
    times_s, bound_s = solve_full_model(
        full_model(plan.network, disturbances_s, objective, plan.step_s), gap, deadline
    )
    best = surface.judge(np.zeros(len(plan)))
    if times_s is not None and (found := surface.judge(plan.shifts(times_s))).beats(best):
        best = found
    return None if best.excess_s else without_needless_moves(surface, best.shifts), bound_s


def _verified_delays_s(plan: Plan, objective: Objective, times_s: Floats) -> Floats:
    """Each event's mean delay, once a check apart from the solver has passed the timetable."""
    delays_s: Floats = objective.simulation.delays_s(times_s).mean(axis=0)
    broken = violations(plan.network, times_s, plan.step_s)
    broken += delay_limit_violations(plan.network, delays_s, objective.reference_delays_s)
    if broken:
        raise RailoptError(f"the solver's timetable failed verification and is withheld: {some(broken)}")
    return delays_s


def _about_the_reference(network: Network, step_s: float) -> Iterator[Notice]:
    events = network.events
    consequence = "so the result may have more delay than the reference"
    if broken := violations(network, events.time_s):
        yield Notice(
            "reference_infeasible", f"the reference breaks its constraints, {consequence}: {some(broken, 3)}"
        )
    if (off_grid := ~on_grid(events.time_s, step_s) & (events.max_shift_s > 0)).any():
        yield Notice(
            "reference_off_grid",
            f"the reference is off the {step_s:g} s step, {consequence}: {some(events.id[off_grid], 3)}",
        )
    if not events.weight.any():
        yield Notice("nothing_measured", "no event has a weight above 0, so there is no mean delay to lower")


def _about_the_gap(reached_gap: float, gap: float, time_limit_s: float | None) -> Iterator[Notice]:
    if reached_gap <= gap:
        return
    result = f"the timetable is feasible, and within {reached_gap:.2%} of the best possible"
    if time_limit_s is None:
        yield Notice("gap_not_reached", f"the search ended before it proved the optimum; {result}", "note")
    else:
        yield Notice("time_limit", f"the solve reached its time limit of {time_limit_s:g} s; {result}")

"""From a network and its disturbances to verified timetables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import inf
from time import perf_counter

import numpy as np

from railopt.errors import InfeasibleError, InputError, RailoptError, some, suggestion
from railopt.maths.model.grid import chosen_step_s, on_grid
from railopt.maths.model.network import Floats, Network
from railopt.maths.model.travel import Trips
from railopt.maths.model.validate import validate_network
from railopt.maths.model.verify import delay_limit_violations, violations
from railopt.maths.optimize.cuts import EXACT_S
from railopt.maths.optimize.drawing import Drawing
from railopt.maths.optimize.optimizer import DEFAULT_GAP as DEFAULT_GAP
from railopt.maths.optimize.optimizer import NotFoundError, Optimizer, Optimum
from railopt.maths.optimize.options import DEFAULT_RESPONSE, OPTIONS, Aims, validate_option
from railopt.maths.optimize.rows import total
from railopt.maths.simulate.stability import instability
from railopt.notices import Notice

METHODS = ("cuts", "extensive")
# A night's days differ from the next night's by far more than this.
NIGHTLY_GAP = 2e-3

# Each starts from what those before it found, and is at least as good as any of them that it allows.
_ORDER = ("least_delay", "no_station_worse", "few_changes", "passengers", "more_time", "punctuality")
_NOT_LINEAR = ("punctuality", "few_changes")
# The share of the objective by which CBC's tolerances can lift a bound, or pass a limit in seconds.
_ROUNDING = 1e-5


@dataclass(frozen=True, eq=False)
class Solution:
    """A verified timetable.

    All figures are on the disturbances that were optimised, over all cycles, and with `aims.response`.
    """

    times_s: Floats
    step_s: float
    reference_mean_delay_s: float
    optimized_mean_delay_s: float
    objective_s: float  # what the option minimises; travel time and felt time count from their minima
    lower_bound_s: float  # no timetable on this step has a lower objective
    optimality_gap: float  # the share of the objective that lies above the bound
    solve_s: float
    notices: tuple[Notice, ...]
    option: str
    aims: Aims


def optimize(
    network: Network,
    disturbances_s: Floats,
    *,
    step_s: float | None = None,
    gap: float = DEFAULT_GAP,
    method: str = "cuts",
    time_limit_s: float = inf,
    travel_time_weight: float = 0,
    option: str = "least_delay",
    response: float | None = None,
) -> Solution:
    """The best timetable for one option under the disturbances, an array (cycles, processes).

    Times lie on `step_s`: by default the reference's own grid, and anywhere if it is 0. The search ends
    within the relative `gap` of a proven bound, or with its best timetable after `time_limit_s`. A second
    of realised travel time counts as `travel_time_weight` seconds of mean delay. `least_delay` has no
    response unless one is given.
    """
    started = perf_counter()
    validate_option(option)
    if method not in METHODS:
        raise InputError(
            f"the method must be cuts or extensive, not {method!r}.{suggestion(method, METHODS)}"
        )
    if method == "extensive" and option in _NOT_LINEAR:
        raise InputError(f"the option {option} is no linear programme, so it needs the method cuts")
    if travel_time_weight and option != "least_delay":
        raise InputError(f"a travel time weight belongs to the option least_delay, not to {option}")
    if response is None:
        response = 0 if option == "least_delay" else DEFAULT_RESPONSE
    aims, deadline = Aims(response, travel_time_weight=travel_time_weight), started + time_limit_s
    optimizer, notices = _set_up(network, disturbances_s, step_s, gap, time_limit_s)
    if option in _NOT_LINEAR:
        optimum = Drawing(optimizer).of(option, aims, gap, deadline)
    else:
        solve = optimizer.by_cuts if method == "cuts" else optimizer.by_full_model
        optimum = solve(option, aims, gap, deadline)
    solution = _verified(optimum, option, aims, started)
    about_the_gap = _about_the_gap(
        solution.optimality_gap, gap, time_limit_s if optimum.was_stopped else None
    )
    return replace(solution, notices=(*notices, *about_the_gap))


def optimize_options(
    network: Network,
    disturbances_s: Floats,
    options: Sequence[str] = OPTIONS,
    aims: Aims | None = None,
    *,
    step_s: float | None = None,
    gap: float = NIGHTLY_GAP,
    time_limit_s: float = inf,
) -> dict[str, Solution]:
    """A timetable for each option, drawn as a planner would. All but `least_delay` allow for the response.

    `time_limit_s` is for all together. An option whose own limits no timetable meets is left out; that takes
    a reference that breaks the rules.
    """
    started, aims = perf_counter(), aims or Aims()
    for option in options:
        validate_option(option)
    deadline = started + time_limit_s
    optimizer, notices = _set_up(network, disturbances_s, step_s, gap, time_limit_s)
    aims = replace(aims, trips=aims.trips or Trips.of(network))
    waiting = [option for option in _ORDER if option in options]
    drawing = Drawing(optimizer)
    solutions: dict[str, Solution] = {}
    while waiting:
        # Options take unequal times, so each may use twice its even share of what is left.
        own_deadline = min(started + 2 * (deadline - started) / (len(waiting) + 1), deadline)
        option = waiting.pop(0)
        own_aims = replace(aims, response=0) if option == "least_delay" else aims
        try:
            optimum = drawing.of(option, own_aims, gap, own_deadline)
        except (InfeasibleError, NotFoundError):
            if option == "least_delay" or not (solutions or waiting):
                raise
            continue
        solution = _verified(optimum, option, own_aims, started)
        late = _about_the_gap(solution.optimality_gap, gap, time_limit_s) if optimum.was_stopped else ()
        solutions[option], started = replace(solution, notices=(*notices, *late)), perf_counter()
    return {option: solutions[option] for option in options if option in solutions}


def _set_up(
    network: Network, disturbances_s: Floats, step_s: float | None, gap: float, time_limit_s: float
) -> tuple[Optimizer, tuple[Notice, ...]]:
    if not 0 <= gap < 1:
        raise InputError(f"the gap must be at least 0 and below 1, not {gap:g}")
    if not time_limit_s >= 0:
        raise InputError(f"the time limit must be 0 or more, not {time_limit_s:g}")
    validate_network(network)
    disturbances_s, step_s = np.asarray(disturbances_s, dtype=np.float64), chosen_step_s(network, step_s)
    optimizer = Optimizer(network, disturbances_s, step_s)
    cycle_delay_s = optimizer.simulation.reference_delays_s.mean(axis=1)
    return optimizer, (
        *_about_the_reference(network, step_s),
        *instability(network, disturbances_s, cycle_delay_s),
    )


def _verified(optimum: Optimum, option: str, aims: Aims, started: float) -> Solution:
    """The solution, once a check apart from the solver has passed its timetable and its bound."""
    plan, objective, bound_s = optimum.plan, optimum.objective, optimum.bound_s
    network, simulation = plan.network, objective.simulation
    times_s = plan.times_s(np.round(optimum.shifts, 9))  # A rounding error is no move.
    shifts_s = times_s - network.events.time_s
    delays_s = simulation.delays_s(times_s, objective.response).mean(axis=0)
    reference_s = simulation.reference_delays_s.mean(axis=0)
    broken = violations(network, times_s, plan.step_s) + delay_limit_violations(
        network, delays_s, reference_s
    )
    slack_s = objective.slack_s(times_s, delays_s)
    broken = broken or [
        f"it passes {objective.limits.names[row]}" for row in np.flatnonzero(slack_s < -_ROUNDING)
    ]
    if broken:
        raise RailoptError(f"the solver's timetable failed verification and is withheld: {some(broken)}")
    value_s = objective.cost.at(shifts_s, delays_s)
    if bound_s > value_s + _ROUNDING * max(value_s, 1):
        raise RailoptError(
            f"the solver's lower bound of {bound_s:.6f} s lies above its own timetable's {value_s:.6f} s, "
            "so the result is withheld; this is a fault in railopt"
        )
    return Solution(
        times_s=times_s,
        step_s=plan.step_s,
        reference_mean_delay_s=total(network.weight_shares(), reference_s),
        optimized_mean_delay_s=total(network.weight_shares(), delays_s),
        objective_s=value_s,
        lower_bound_s=min(bound_s, value_s),
        optimality_gap=1 - bound_s / value_s if value_s - bound_s > EXACT_S else 0.0,
        solve_s=perf_counter() - started,
        notices=(),
        option=option,
        aims=aims,
    )


def _about_the_reference(network: Network, step_s: float) -> Iterator[Notice]:
    events = network.events
    consequence = "so the result may have more delay than the reference"
    if broken := violations(network, events.time_s):
        yield Notice(
            "reference_infeasible", f"the reference breaks its constraints, {consequence}: {some(broken, 3)}"
        )
    if (
        off_grid := ~on_grid(events.time_s - network.step_origins_s(), step_s) & (events.max_shift_s > 0)
    ).any():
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

"""The check of a finished timetable. It reads the network as stated, not as the solvers recast it."""

from collections.abc import Iterator

import numpy as np

from railopt.maths.model.grid import on_grid
from railopt.maths.model.network import NO_EVENT, Floats, Network

# Above the solver's own tolerance, and far below anything a railway can tell apart.
_TOLERANCE_S = 1e-5


def violations(network: Network, times_s: Floats, step_s: float = 0) -> list[str]:
    """One sentence for each planning constraint that the timetable breaks."""
    if not np.isfinite(times_s).all():
        return [f"event {name} has no time" for name in network.events.id[~np.isfinite(times_s)]]
    return [
        *_broken_durations(network, times_s),
        *_broken_budgets(network, times_s),
        *_broken_shifts(network, times_s),
        *_off_grid(network, times_s, step_s),
    ]


def delay_limit_violations(network: Network, delays_s: Floats, reference_delays_s: Floats) -> list[str]:
    """One sentence for each protected station that is too late, given each event's mean delay."""
    return [
        f"the mean delay at {limit.name} is {delay_s:g} s, above its limit of {limit_s:g} s"
        for limit, limit_s in zip(
            network.delay_limits, network.delay_limits_s(reference_delays_s), strict=True
        )
        if (delay_s := delays_s[limit.events].mean()) > limit_s + _TOLERANCE_S
    ]


def _broken_durations(network: Network, times_s: Floats) -> Iterator[str]:
    processes = network.processes
    durations_s = network.durations_s(times_s)
    too_short = durations_s < processes.min_s - _TOLERANCE_S
    too_long = (durations_s > processes.max_s + _TOLERANCE_S) & (processes.from_event != NO_EVENT)
    for process in np.flatnonzero(too_short | too_long).tolist():
        bound = (
            f"below its minimum of {processes.min_s[process]:g} s"
            if too_short[process]
            else f"above its maximum of {processes.max_s[process]:g} s"
        )
        yield f"{processes.label(process)} takes {durations_s[process]:g} s, {bound}"


def _broken_budgets(network: Network, times_s: Floats) -> Iterator[str]:
    supplements_s = network.supplements_s(times_s)
    for budget, total_s in zip(network.budgets, network.budget_totals_s(), strict=True):
        used_s = supplements_s[budget.processes].sum()
        if used_s > total_s + _TOLERANCE_S:
            yield f"budget {budget.name} uses {used_s:g} s, above its total of {total_s:g} s"


def _broken_shifts(network: Network, times_s: Floats) -> Iterator[str]:
    events = network.events
    shifts_s = np.abs(times_s - events.time_s)
    for event in np.flatnonzero(shifts_s > events.max_shift_s + _TOLERANCE_S):
        yield (
            f"event {events.id[event]} moves {shifts_s[event]:g} s, "
            f"more than its {events.max_shift_s[event]:g} s"
        )


def _off_grid(network: Network, times_s: Floats, step_s: float) -> Iterator[str]:
    events = network.events
    for event in np.flatnonzero(
        ~on_grid(times_s - network.step_origins_s(), step_s) & (events.max_shift_s > 0)
    ):
        yield f"event {events.id[event]} at {times_s[event]:g} s is off the {step_s:g} s step"

"""What makes a network and its disturbances usable, and how large they may be."""

from collections import Counter

import numpy as np

from railopt.errors import InputError, some
from railopt.maths.model.network import (
    EVENT_KINDS,
    NO_EVENT,
    PROCESS_KINDS,
    Floats,
    Indices,
    Labels,
    Mask,
    Network,
)

MAX_EVENTS = 500_000
MAX_PROCESSES = 2_500_000
MAX_CYCLES = 1_000_000
MAX_REALISATIONS = 300_000_000  # cycles times processes, or times events if there are more of those
_MAX_CYCLE_OFFSET = 1_000
# Beyond this, the solver's tolerances drown in rounding errors.
_MAX_SECONDS = 1e8
_IN_RANGE = f"a number within {_MAX_SECONDS:,.0f} s of 0"


def check_size(network: Network, cycles: int) -> None:
    """Refuse a problem that is too large, before any memory is spent on it."""
    if cycles < 1:
        raise InputError(f"at least one cycle is needed, not {cycles}")
    events, processes = len(network.events), len(network.processes)
    for count, limit, what in (
        (events, MAX_EVENTS, "events"),
        (processes, MAX_PROCESSES, "processes"),
        (cycles, MAX_CYCLES, "cycles"),
        (cycles, MAX_REALISATIONS // max(events, processes, 1), "cycles of a network of this size"),
    ):
        if count > limit:
            raise InputError(f"{count:,} {what} are more than the limit of {limit:,}")


def validate_network(network: Network) -> None:
    """Raise an `InputError` that names whatever has no meaning. Feasibility is the solver's question."""
    if not 0 < network.period_s <= _MAX_SECONDS:
        raise InputError(
            f"period_s must be above 0 and at most {_MAX_SECONDS:,.0f}, not {network.period_s:g}"
        )
    if not len(network.events):
        raise InputError("the network has no events")
    check_size(network, cycles=1)
    _validate_events(network)
    _validate_links(network)
    _validate_durations(network)
    _validate_budgets(network)
    _validate_delay_limits(network)


def validate_disturbances(network: Network, disturbances_s: Floats) -> None:
    if disturbances_s.ndim != 2 or disturbances_s.shape[1] != len(network.processes):
        raise InputError(
            f"disturbances need one row per cycle and {len(network.processes)} columns, one per process, "
            f"not the shape {disturbances_s.shape}"
        )
    check_size(network, len(disturbances_s))
    if not _in_range(np.array([disturbances_s.min(initial=0), disturbances_s.max(initial=0)])).all():
        usable = _in_range(np.abs(disturbances_s).max(axis=0))
        _require(usable, "process", network.processes.id, f"each disturbance must be {_IN_RANGE}")


def validate_response(response: float) -> None:
    if not 0 <= response <= 1:
        raise InputError(f"the response is a share, from 0 to 1, not {response:g}")


def _validate_events(network: Network) -> None:
    events = network.events
    _require_unique("event", events.id.tolist())
    for holds, rule in (
        (np.isin(events.kind, EVENT_KINDS), f"kind must be one of {', '.join(EVENT_KINDS)}"),
        (_in_range(events.time_s), f"time_s must be {_IN_RANGE}"),
        (np.isfinite(events.weight) & (events.weight >= 0), "weight must be a number, 0 or more"),
        (events.max_shift_s >= 0, "max_shift_s must be 0 or more"),
    ):
        _require(holds, "event", events.id, rule)


def _validate_links(network: Network) -> None:
    processes, event_count = network.processes, len(network.events)
    _require_unique("process", processes.id.tolist())
    is_entry = processes.kind == "entry"
    for holds, rule in (
        (np.isin(processes.kind, PROCESS_KINDS), f"kind must be one of {', '.join(PROCESS_KINDS)}"),
        (_among(processes.to_event, event_count), "to_event must be an event"),
        (is_entry | _among(processes.from_event, event_count), "from_event must be an event"),
        (~is_entry | (processes.from_event == NO_EVENT), "an entry has no from_event"),
        (
            np.abs(processes.cycle_offset) <= _MAX_CYCLE_OFFSET,
            f"cycle_offset must be within {_MAX_CYCLE_OFFSET:,} of 0",
        ),
    ):
        _require(holds, "process", processes.id, rule)


def _validate_durations(network: Network) -> None:
    processes = network.processes
    for holds, rule in (
        (_in_range(processes.min_s), f"min_s must be {_IN_RANGE}"),
        (_in_range(processes.mean_disturbance_s), f"mean_disturbance_s must be {_IN_RANGE}"),
        (
            np.isfinite(processes.passengers) & (processes.passengers >= 0),
            "passengers must be a number, 0 or more",
        ),
    ):
        _require(holds, "process", processes.id, rule)
    if reversed_limits := np.flatnonzero(~(processes.max_s >= processes.min_s)).tolist():
        raise InputError(
            some(
                f"{processes.label(process)} has a maximum of {processes.max_s[process]:g} s, "
                f"below its minimum of {processes.min_s[process]:g} s"
                for process in reversed_limits
            )
        )


def _validate_budgets(network: Network) -> None:
    _require_unique("budget", [budget.name for budget in network.budgets])
    for budget in network.budgets:
        if not _distinct_among(budget.processes, len(network.processes)):
            raise InputError(f"budget {budget.name}: it must list processes of the network, each once")
        if not abs((budget.total_s or 0) + budget.change_s) <= _MAX_SECONDS:
            raise InputError(f"budget {budget.name}: its total must be {_IN_RANGE}")


def _validate_delay_limits(network: Network) -> None:
    for limit in network.delay_limits:
        if not len(limit.events) or not _distinct_among(limit.events, len(network.events)):
            raise InputError(f"protected station {limit.name}: it must list events of the network, each once")
        if limit.limit_s is not None and not 0 <= limit.limit_s <= _MAX_SECONDS:
            raise InputError(f"protected station {limit.name}: its limit must be a number, 0 or more")


def _in_range(seconds: Floats) -> Mask:
    return np.abs(seconds) <= _MAX_SECONDS


def _among(positions: Indices, count: int) -> Mask:
    return (positions >= 0) & (positions < count)


def _distinct_among(positions: Indices, count: int) -> bool:
    return bool(_among(positions, count).all()) and len(set(positions.tolist())) == len(positions)


def _require(holds: Mask, what: str, names: Labels, rule: str) -> None:
    if not holds.all():
        raise InputError(f"{what} {some(names[~holds])}: {rule}")


def _require_unique(what: str, names: list[str]) -> None:
    if len(set(names)) < len(names):
        repeated = [name for name, count in Counter(names).items() if count > 1]
        raise InputError(f"{what} {some(repeated)}: listed more than once")

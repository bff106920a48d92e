"""Small synthetic networks: a few by hand, and random ones with every feature of the model."""

from dataclasses import replace
from itertools import pairwise
from math import inf

import numpy as np

from railopt.maths.model.network import NO_EVENT, Budget, DelayLimit, Event, Network, Process


def event(name, time_s, weight=1.0, max_shift_s=180.0, kind="arrival"):
    return Event(name, "train", "line", name, kind, time_s, weight, max_shift_s)


def one_train(runs=2, supplement_s=60, total_s=None, max_shift_s=180):
    """Events e0, e1, ... joined by runs r0, r1, ... of 600 s with the supplement, under one budget."""
    events = [event("e0", 0, weight=0, max_shift_s=max_shift_s, kind="departure")]
    events += [event(f"e{stop}", 600 * stop, max_shift_s=max_shift_s) for stop in range(1, runs + 1)]
    processes = [Process(f"r{run}", "run", run, run + 1, min_s=600 - supplement_s) for run in range(runs)]
    return Network.from_rows(3600, events, processes, [Budget("train", np.arange(runs), total_s)])


def line(*routes, supplement_s=60):
    """A train for each route, a letter per station, with runs of 600 s, fixed dwells of 60 s and a budget."""
    events, processes, budgets = [], [], []
    for route in routes:
        first = len(processes)
        for at in range(2 * len(route) - 2):
            kind, time_s = ("departure", "arrival")[at % 2], 660 * (at // 2) + 600 * (at % 2)
            events.append(
                Event(f"{route}{at}", route, route, route[(at + 1) // 2], kind, time_s, at % 2, 180)
            )
            along = ("run", 600 - supplement_s, inf) if at % 2 else ("dwell", 60, 60)
            if at:
                processes.append(
                    Process(f"{route}{at}", along[0], len(events) - 2, len(events) - 1, 0, *along[1:])
                )
        budgets.append(Budget(route, np.arange(first, len(processes))))
    return Network.from_rows(3600, events, processes, budgets)


def shuttle(period_s=3600, turnaround_s=300):
    """One vehicle runs 1,500 s out and 1,500 s back, with 60 s of supplement each way, once per period."""
    times_s = (0, 1560, 1560 + turnaround_s, 3120 + turnaround_s)
    events = [event(name, time_s) for name, time_s in zip("abcd", times_s, strict=True)]
    processes = [
        Process("out", "run", 0, 1, min_s=1500),
        Process("turn", "turnaround", 1, 2, min_s=turnaround_s),
        Process("back", "run", 2, 3, min_s=1500),
        Process("again", "turnaround", 3, 0, cycle_offset=1, min_s=120),
    ]
    return Network.from_rows(period_s, events, processes)


def exponential(network, cycles, mean_s=60, seed=1):
    """Disturbances on the runs."""
    draws_s = np.random.default_rng(seed).exponential(mean_s, (cycles, len(network.processes)))
    return draws_s * (network.processes.kind == "run")


def random_problem(seed, trains=3, stops=4, cycles=12):
    """A network whose reference is feasible and in whole minutes, and its disturbances."""
    rng = np.random.default_rng(seed)
    period_s = int(rng.choice([600, 1200, 3600]))
    events, processes, budgets = [], [], []
    for train in range(rng.integers(1, trains + 1)):
        first = len(processes)
        _add_train(rng, f"t{train}", rng.integers(2, stops + 1), period_s, events, processes)
        budgets.append(np.arange(first, len(processes)))
    for _ in range(rng.integers(0, len(events))):
        _add_link(rng, period_s, events, processes)
    for position in rng.choice(len(events), rng.integers(0, 3)):
        processes.append(Process(f"p{len(processes)}", "entry", NO_EVENT, int(position)))
    network = Network.from_rows(period_s, events, processes, _budgets(rng, budgets, len(processes)))
    network = _with_events_in_other_cycles(rng, network)
    if rng.random() < 0.1:
        network = network.with_events(weight=np.zeros(len(events)))
    return network, _disturbances(rng, network, rng.integers(1, cycles + 1))


def random_day(seed, repeats=3):
    """A day of slots whose trains are some seconds apart, with fixed extras between them; and its days."""
    rng = np.random.default_rng(seed)
    events, processes, budgets, firsts = [], [], [], []
    for slot in range(2):
        for repeat in range(repeats + 1):
            first, name, is_extra = len(events), f"t{slot}.{repeat}", repeat == repeats
            time_s = 300 * slot + (840 if is_extra else 1800 * repeat) + rng.choice([0, 30])
            for position, kind in enumerate(("departure", "arrival") * 3):
                planned_s = 600 + rng.choice([0, 7]) if kind == "arrival" else 90
                time_s += planned_s
                station, weight = f"s{(position + 1) // 2}", float(kind == "arrival")
                events.append(
                    Event(
                        f"{name}.{position}",
                        name,
                        f"l{slot}",
                        station,
                        kind,
                        time_s,
                        weight,
                        120 * (not is_extra),
                    )
                )
                if position:
                    along = "run" if kind == "arrival" else "dwell"
                    processes.append(
                        Process(
                            f"p{len(processes)}",
                            along,
                            first + position - 1,
                            first + position,
                            min_s=planned_s - 60,
                        )
                    )
            if repeat == 0:
                leader = first
                budgets.append(Budget(name, np.arange(len(processes) - 5, len(processes))))
            for position in range(6 * (0 < repeat < repeats)):
                apart_s = events[first + position].time_s - events[leader + position].time_s
                processes.append(
                    Process(
                        f"p{len(processes)}", "sync", leader + position, first + position, 0, apart_s, apart_s
                    )
                )
            firsts.append(first)
    for ahead, behind in pairwise(sorted(firsts, key=lambda first: events[first].time_s)):
        processes += [
            Process(f"h{ahead}.{at}", "headway", ahead + at, behind + at, min_s=200) for at in range(6)
        ]
    network = replace(Network.from_rows(86_400, events, processes, budgets), whole_shifts=True)
    means_s = rng.choice([20, 60, 200], 6)[network.processes.to_event % 6]
    return network, exponential(network, 6, 1, seed) * means_s


def with_random_limits(seed, network):
    rng = np.random.default_rng(seed)
    chosen = [np.unique(rng.choice(len(network.events), 2)) for _ in range(rng.integers(1, 3))]
    limits = [
        DelayLimit(f"s{number}", events, rng.choice([None, None, 90.0]))
        for number, events in enumerate(chosen)
    ]
    return replace(network, delay_limits=tuple(limits))


def with_random_conflicts(seed, network):
    """Move the reference off its grid and change the totals, which may leave no feasible timetable."""
    rng = np.random.default_rng(seed)
    moves_s = rng.choice([0, 0, 0, -20, 30, 7.5], len(network.events))
    budgets = [replace(budget, change_s=rng.choice([0, -45, 60])) for budget in network.budgets]
    return replace(network.with_events(time_s=network.events.time_s + moves_s), budgets=tuple(budgets))


def _add_train(rng, name, stops, period_s, events, processes):
    steps = [("run", "arrival"), ("dwell", "departure")] * stops
    first, time_s = len(events), 60 * rng.integers(period_s // 60)
    for kind, event_kind in [(None, "departure"), *steps[: 2 * stops - 3]]:
        time_s += {None: 0, "run": 60 * rng.integers(3, 9), "dwell": 60 * rng.integers(3)}[kind]
        weight = rng.choice([0, 1, 1, 2.5]) if event_kind == "arrival" else rng.choice([0, 0, 0, 1])
        max_shift_s = rng.choice([0, 60, 100, 180, 180, 180, 180, inf])
        events.append(
            Event(f"e{len(events)}", name, name, f"s{len(events)}", event_kind, time_s, weight, max_shift_s)
        )
    for (start, end), (kind, _) in zip(pairwise(range(first, len(events))), steps, strict=False):
        planned_s = events[end].time_s - events[start].time_s
        min_s = max(planned_s - rng.choice([0, 25.5, 60, 130]), 0)
        max_s = planned_s + rng.choice([0, 70, inf, inf])
        load = rng.choice([1, 40, 100])
        processes.append(Process(f"p{len(processes)}", kind, start, end, 0, min_s, max_s, passengers=load))


def _add_link(rng, period_s, events, processes):
    """A link to the next occurrence of an event. Links make rings, and may take no time."""
    start, end = (int(position) for position in rng.choice(len(events), 2))
    kind = rng.choice(["headway", "headway", "connection", "turnaround", "sync"])
    apart_s = events[end].time_s - events[start].time_s
    # Two events at the same moment must not wait for each other.
    planned_s = apart_s % period_s or (0 if start < end else period_s)
    min_s = planned_s if kind == "sync" else max(planned_s - rng.choice([0, 60, 90, 200]), 0)
    max_s = planned_s if kind == "sync" else inf
    offset = (planned_s - apart_s) // period_s
    processes.append(Process(f"p{len(processes)}", kind, start, end, int(offset), min_s, max_s))


def _budgets(rng, per_train, process_count):
    """One per train, one pooled, or overlapping ones over any processes."""
    scattered = [np.unique(rng.choice(process_count, 4)) for _ in range(2)]
    members = (per_train, per_train, [np.concatenate(per_train)], per_train + scattered, [])[rng.integers(5)]
    return [Budget(f"b{number}", processes) for number, processes in enumerate(members)]


def _with_events_in_other_cycles(rng, network):
    """Restate some events a period or two away, which makes offsets negative or larger than 1."""
    periods = rng.choice([0, 0, 0, 0, 1, -1, 2], len(network.events))
    processes = network.processes
    change = np.where(
        processes.kind == "entry", 0, periods[processes.from_event] - periods[processes.to_event]
    )
    network = network.with_events(time_s=network.events.time_s + periods * network.period_s)
    return network.with_processes(cycle_offset=processes.cycle_offset + change)


def _disturbances(rng, network, cycles):
    """Often 0, sometimes negative, and in some networks so coarse that many timetables tie."""
    shape = (cycles, len(network.processes))
    draws_s = (rng.exponential(70, shape) - 10) * (rng.random(shape) < 0.6)
    return 30 * np.round(draws_s / 30) if rng.random() < 0.4 else draws_s

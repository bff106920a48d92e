"""What binds a day's trains besides headways: the source's links, even intervals, halts and midnight."""

from collections import defaultdict
from itertools import pairwise, product

from railopt.night.day.halts import LEAST_SHARE_OF_A_RUN, longest_cut_s, runs_s
from railopt.night.day.trains import Journey
from railopt.night.problem.builder import Builder

_PROCESS_KINDS = {"through": "connection", "connection": "connection", "turnaround": "turnaround"}


def add_links(builder: Builder) -> None:
    """A through train does not stand longer either, so its passengers' trips get no longer."""
    day = builder.day
    for link in day.links:
        trains = link.from_train, link.to_train
        names = [day.slot_names.get(train) or train.name_on(day.planned_date) for train in trains]
        holder = "" if link.is_tie else f"{link.kind} at {link.station} from {' to '.join(names)}"
        start, end = builder.simulated.get(link[1:3]), builder.simulated.get(link[3:5])
        if start is not None and end is not None and link.kind in _PROCESS_KINDS:
            builder.link(_PROCESS_KINDS[link.kind], start, end, link.min_s, "timetable", holder)
        firsts, seconds = builder.movers(*link[1:3]), builder.movers(*link[3:5])
        in_step = (
            link.is_tie and len(firsts) == len(seconds) == 2 and builder.halt_alike(link[1:3], link[3:5])
        )
        for first, second in zip(firsts, seconds, strict=True) if in_step else product(firsts, seconds):
            if link.is_tie:
                builder.tie(*sorted((first, second)))
                continue
            builder.keep(first, second, link.planned_s - link.min_s, holder)
            if link.kind == "through":
                builder.keep(second, first, 0, holder)


def add_repeats(builder: Builder) -> None:
    """Slots that repeat within the period, such as an exact half hour, or take turns at one minute, stay so.

    It goes run by run, since two lines may make a half-hourly service only on the part that they share.
    """
    period_s = builder.day.slots.period_s
    like_runs: defaultdict[tuple[object, ...], dict[int, int]] = defaultdict(dict)
    for first in (slot.members[0] for slot in builder.day.slots.slots):
        for run, ends in enumerate(pairwise(first.shape)):
            departure_s, arrival_s = first.times_s[2 * run : 2 * run + 2]
            departure = builder.first_events[first] + 2 * run
            earlier = like_runs[*ends, arrival_s - departure_s].setdefault(departure_s % period_s, departure)
            _tie_runs(builder, earlier, departure)
    for runs in like_runs.values():
        for minute_s, departure in runs.items():
            interval_s = _shortest_even_interval_s(minute_s, set(runs), period_s)
            _tie_runs(builder, departure, runs.get(minute_s + interval_s, departure))


def add_own_limits(builder: Builder) -> None:
    """What each train that moves asks of its slot, beyond the minimum times of the simulated ones."""
    day = builder.day
    for journey, seat in day.slots.seats.items():
        train, first = journey.train, builder.first_events[seat.slot.members[0]] + seat.offset
        for event, (start, end) in enumerate(pairwise(journey.points), start=first):
            if (cut_s := _longest_cut_s(builder, journey, start, end, event)) is not None:
                builder.keep(event, event + 1, cut_s)
        if journey in day.twins and len(journey.points) < len(seat.slot.members[0].points):
            builder.keep(first + len(journey.points) - 1, first, 0)
        # A source has no time before its day's midnight.
        builder.keep(builder.clock, first, train.times_s[journey.points[0] - 1])
        for point, slack_s in train.slack_s:
            holder = f"connection at {train.calls[point // 2].station} of {seat.slot.name} with a bus"
            for event in builder.movers(train, point):
                builder.keep(
                    *((builder.clock, event) if point % 2 else (event, builder.clock)), slack_s, holder
                )
        if day.source == "timetable":
            _absorb_at_the_ends(builder, journey, first)


def _longest_cut_s(builder: Builder, journey: Journey, start: int, end: int, event: int) -> float | None:
    day, train = builder.day, journey.train
    if end > start + 1:
        return longest_cut_s(runs_s(train, start, end), builder.step_s)
    if journey in builder.first_events:
        return None
    planned_s = train.times_s[end] - train.times_s[start]
    leader = day.slots.seats[journey].slot.members[0]
    number = (event - builder.first_events[leader] + 1) // 2
    if (
        start % 2 == 0
        and day.keeps_dwell(journey, start // 2)
        and not day.keeps_dwell(leader, leader.calls[number])
    ):
        return 0
    if planned_s < builder.events[event + 1].time_s - builder.events[event].time_s and journey in day.twins:
        return (1 - LEAST_SHARE_OF_A_RUN) * planned_s if start % 2 else planned_s
    return None


def _absorb_at_the_ends(builder: Builder, journey: Journey, first: int) -> None:
    """Times beyond the corridors stay, so an end that a rule frees can only use the stop there."""
    calls, least_s = journey.train.calls, builder.day.area.settings.min_dwell_s
    ends = (
        (journey.calls[0], (builder.clock, first)),
        (journey.calls[-1], (first + len(journey.points) - 1, builder.clock)),
    )
    frees = any(
        rule.stations and rule.max_shift_s
        for each in builder.day.area.alignments
        for rule in each.corridor.events
    )
    for is_pinned, (call, events) in zip(journey.pinned_ends, ends, strict=True):
        if is_pinned and frees:
            builder.keep(*events, max(calls[call].departure_s - calls[call].arrival_s - least_s, 0))


def _tie_runs(builder: Builder, departure: int, other: int) -> None:
    builder.tie(departure, other)
    builder.tie(departure + 1, other + 1)


def _shortest_even_interval_s(minute_s: int, minutes_s: set[int], period_s: int) -> int:
    intervals_s = (period_s // count for count in range(len(minutes_s), 0, -1) if period_s % count == 0)
    return next(
        interval_s
        for interval_s in intervals_s
        if minutes_s.issuperset(range(minute_s % interval_s, period_s, interval_s))
    )

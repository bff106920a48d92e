"""Finds the trains that repeat from cycle to cycle in a timetable that is only nearly cyclic.

The trains of a slot share their shifts, not their times, so they need only be alike.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from math import gcd
from typing import NamedTuple

from railopt.config.base import span_s
from railopt.config.settings import Settings
from railopt.night.day.trains import DAY_S, Journey, clock

# Trains are alike if their times differ by no more than this, on average and anywhere.
_MEAN_TOLERANCE_S, _TOLERANCE_S = 90, 180
# A slot is taken in most of its cycles, which may be every second, third or fourth; or all through a peak.
_LEAST_SHARE_TAKEN, _LONGEST_INTERVAL = 0.6, 4
_PEAK_S, _LEAST_IN_A_PEAK = 3 * 3600, 3
_SAME_TRAIN_S = 60


@dataclass(eq=False)
class Slot:
    """`members` are simulated, and the first stands for them in the cycle."""

    members: list[Journey]
    every_s: int
    name: str = ""


class Seat(NamedTuple):
    """A journey's place in a slot: its events are the first member's from `offset` on, cycles later."""

    slot: Slot
    offset: int
    cycles_later: int


class Twin(NamedTuple):
    """The journey whose events, from `offset` on, another listing repeats."""

    journey: Journey
    offset: int


@dataclass(eq=False)
class Slots:
    """A journey with no seat stays where it is."""

    period_s: int
    slots: list[Slot] = field(default_factory=list)
    seats: dict[Journey, Seat] = field(default_factory=dict)


def find_slots(journeys: Sequence[Journey], settings: Settings, each_direction: bool) -> Slots:
    """Where nothing repeats, each train is a slot of its own. The cycle is as long as the slots allow."""
    found = Slots(settings.period_s)
    starts_s = defaultdict(list)
    for journey in journeys:
        starts_s[journey.courses[0][:2]].append(journey.start_s)
    by_start = _by_first_run(journeys)
    for first in _candidates(journeys, settings.period_s):
        if first not in found.seats:
            free = (each for each in _sharing_a_run(first, by_start) if each not in found.seats)
            seats = _nearest_in_each_cycle(first, free, settings.period_s)
            own_s = starts_s[first.courses[0][:2]]
            if cycles := _interval(
                sorted(seats), _chances(first, min(own_s), max(own_s), settings), settings
            ):
                _add(found, Slot([first], cycles * settings.period_s), seats)
    served = {slot.members[0].courses[0].direction for slot in found.slots}
    all_starts_s = [journey.start_s for journey in journeys]
    # A timetable of an hour or so gives most of its trains no chance to repeat.
    is_excerpt = bool(served) and max(all_starts_s) - min(all_starts_s) < 2 * settings.period_s - _TOLERANCE_S
    for journey in journeys:
        if is_excerpt and journey not in found.seats:
            _add(found, Slot([journey], settings.period_s), {0: (journey, 0)})
        elif not served or (each_direction and journey.courses[0].direction not in served):
            _add(found, Slot([journey], DAY_S), {0: (journey, 0)})
    _lengthen_cycle(found)
    _name(found)
    return found


def seat_followers(found: Slots, journeys: Iterable[Journey], usual_dates: int) -> None:
    """Let trains outside the hours, or of other days, move with a slot wherever that asks nothing more of it.

    On the usual days they need only be alike; on others they must have a member's very times.
    """
    members = defaultdict(list)
    for member, seat in found.seats.items():
        members[member.shape].append((member, seat))
    for journey in journeys:
        candidates = []
        for member, seat in members.get(journey.shape, ()):
            cycles, off_s = _offset(journey.times_s, member.times_s, found.period_s)
            is_near = off_s == 0 or (off_s < _MEAN_TOLERANCE_S and journey.train.dates & usual_dates)
            if is_near and _asks_no_more(journey, member):
                candidates.append((off_s, seat._replace(cycles_later=seat.cycles_later + cycles)))
        if candidates:
            found.seats[journey] = min(candidates, key=lambda candidate: candidate[0])[1]


def twins(journeys: Iterable[Journey]) -> dict[Journey, Twin]:
    """A merged feed lists one train twice, less than a minute apart, or once more for a part of its way.

    Each such listing gets the longest and earliest as its twin.
    """
    leaving: defaultdict[tuple[object, int], list[Twin]] = defaultdict(list)
    found: dict[Journey, Twin] = {}
    for journey in sorted(journeys, key=lambda each: (-len(each.calls), each.times_s, each.train.line)):
        minute = journey.start_s // _SAME_TRAIN_S
        near = (
            each
            for at in (minute - 1, minute, minute + 1)
            for each in leaving.get((journey.shape[:2], at), ())
        )
        if twin := next((each for each in near if _is_twin(journey, each)), None):
            found[journey] = twin
            continue
        for call in range(len(journey.calls) - 1):
            key = journey.shape[call : call + 2], journey.times_s[2 * call] // _SAME_TRAIN_S
            leaving[key].append(Twin(journey, 2 * call))
    return found


def _is_twin(journey: Journey, twin: Twin) -> bool:
    first, offset = twin
    times_s = zip(journey.times_s, first.times_s[offset:], strict=False)
    is_inside = offset > 0, offset + len(journey.points) < len(first.points)
    # One that comes from or goes on elsewhere, or is of another line, is a portion.
    is_portion = any(
        inside and (pinned or journey.train.line != first.train.line)
        for inside, pinned in zip(is_inside, journey.pinned_ends, strict=True)
    )
    return (
        first.shape[offset // 2 :][: len(journey.shape)] == journey.shape
        and all(abs(own_s - other_s) < _SAME_TRAIN_S for own_s, other_s in times_s)
        and bool(journey.train.dates & first.train.dates)
        and not is_portion
    )


def within(hours: Sequence[str], time_s: int) -> bool:
    return any(start_s <= time_s < end_s for start_s, end_s in map(span_s, hours))


def _candidates(journeys: Sequence[Journey], period_s: int) -> list[Journey]:
    """One journey of each variant: the longest first, so that short workings join it, then the commonest."""
    variants = defaultdict(list)
    for journey in sorted(journeys, key=lambda journey: journey.start_s):
        cycle_s = journey.start_s // period_s * period_s
        variants[journey.shape, tuple(time_s - cycle_s for time_s in journey.times_s)].append(journey)
    shapes = Counter(journey.shape for journey in journeys)

    def rank(variant: list[Journey]) -> tuple[int, int]:
        return -len(variant[0].calls) * (shapes[variant[0].shape] > 1), -len(variant)

    return [variant[0] for variant in sorted(variants.values(), key=rank)]


def _by_first_run(journeys: Iterable[Journey]) -> dict[tuple[str, str], list[Journey]]:
    by_run = defaultdict(list)
    for journey in journeys:
        by_run[journey.shape[0][0], journey.shape[1][0]].append(journey)
    return by_run


def _sharing_a_run(first: Journey, by_start: dict[tuple[str, str], list[Journey]]) -> Iterator[Journey]:
    for run in dict.fromkeys(pairwise(station for station, _ in first.shape)):
        yield from by_start.get(run, ())


def _nearest_in_each_cycle(
    first: Journey, journeys: Iterable[Journey], period_s: int
) -> dict[int, tuple[Journey, int]]:
    """Of those with the first's stops, or of its line with a stretch of them: the journey and its offset."""
    alike = []
    for journey in journeys:
        size = len(journey.shape)
        for call in range(len(first.shape) - size + 1):
            is_whole = size == len(first.shape)
            if first.shape[call : call + size] == journey.shape and (
                is_whole or journey.train.line == first.train.line
            ):
                cycle, off_s = _offset(journey.times_s, first.times_s[2 * call :], period_s)
                if off_s <= _MEAN_TOLERANCE_S:
                    alike.append(((journey is not first, not is_whole, off_s), cycle, journey, 2 * call))
    nearest: dict[int, tuple[Journey, int]] = {}
    taken = set()
    for _, cycle, journey, offset in sorted(alike, key=lambda each: each[0]):
        if cycle not in nearest and journey not in taken:
            nearest[cycle] = journey, offset
            taken.add(journey)
    return nearest


def _offset(times_s: Sequence[int], others_s: Sequence[int], period_s: int) -> tuple[int, float]:
    """How many cycles later the times are, and how far off on average: infinitely, if any is too far."""
    cycles = round((times_s[0] - others_s[0]) / period_s)
    if abs(times_s[0] - others_s[0] - cycles * period_s) > _TOLERANCE_S:
        return cycles, float("inf")
    offs_s = [abs(own - other - cycles * period_s) for own, other in zip(times_s, others_s, strict=False)]
    return cycles, sum(offs_s) / len(offs_s) if max(offs_s) <= _TOLERANCE_S else float("inf")


def _chances(first: Journey, earliest_s: int, latest_s: int, settings: Settings) -> int:
    """How often the train could run: within the hours, and between its direction's first and last train."""
    starts_s = range(first.start_s % settings.period_s, latest_s + _TOLERANCE_S + 1, settings.period_s)
    return sum(
        start_s >= earliest_s - _TOLERANCE_S and within(settings.hours, start_s) for start_s in starts_s
    )


def _interval(cycles: list[int], chances: int, settings: Settings) -> int | None:
    """Every how many cycles these make a slot, if they do."""
    if len(cycles) == 1:
        hours_s = sum(end_s - start_s for start_s, end_s in map(span_s, settings.hours))
        return 1 if hours_s < 2 * settings.period_s else None
    every = gcd(*(later - earlier for earlier, later in pairwise(cycles)))
    is_regular = len(cycles) * every >= _LEAST_SHARE_TAKEN * chances and (
        len(cycles) > 2 or chances <= 2 * every
    )
    if every <= _LONGEST_INTERVAL and is_regular:
        return every
    in_a_row = max(len(list(row)) for _, row in groupby(cycle - n for n, cycle in enumerate(cycles)))
    fills_a_peak = in_a_row >= max(_LEAST_IN_A_PEAK, _PEAK_S / settings.period_s)
    alternate = max(Counter(cycle % 2 for cycle in cycles).values())
    return 1 if fills_a_peak or (alternate > _LEAST_IN_A_PEAK and 2 * alternate >= chances - 1) else None


def _add(found: Slots, slot: Slot, seats: dict[int, tuple[Journey, int]]) -> None:
    found.slots.append(slot)
    for cycle, (journey, offset) in sorted(seats.items()):
        found.seats[journey] = Seat(slot, offset, cycle)
        if cycle:
            slot.members.append(journey)


def _lengthen_cycle(found: Slots) -> None:
    intervals_s = {slot.every_s for slot in found.slots}
    period_s = DAY_S if intervals_s == {DAY_S} else gcd(*(intervals_s - {DAY_S}))
    for journey, seat in found.seats.items():
        found.seats[journey] = seat._replace(cycles_later=seat.cycles_later * found.period_s // period_s)
    found.period_s = period_s


def _name(found: Slots) -> None:
    """Name each by line, first station and minute, as in "800 Hlm:13", which holds from night to night."""

    def place(slot: Slot) -> tuple[object, ...]:
        first = slot.members[0]
        return *first.courses[0][:2], first.start_s % found.period_s, first.train.line, first.start_s

    found.slots.sort(key=place)
    uses: Counter[str] = Counter()
    for slot in found.slots:
        first = slot.members[0]
        time = clock(first.start_s % found.period_s // 60 * 60)
        name = f"{first.train.line} {first.shape[0][0]}{time[2:] if found.period_s <= 3600 else ' ' + time}"
        uses[name] += 1
        slot.name = name.strip() + (f" ({uses[name]})" if uses[name] > 1 else "")


def _asks_no_more(journey: Journey, member: Journey) -> bool:
    """Then whatever keeps the member's minimum times, length and fixed ends keeps the journey's too."""
    no_shorter = all(
        own_end - own_start >= end - start
        for (own_start, own_end), (start, end) in zip(
            pairwise(journey.times_s), pairwise(member.times_s), strict=True
        )
    )
    return no_shorter and all(
        own <= other for own, other in zip(journey.pinned_ends, member.pinned_ends, strict=True)
    )

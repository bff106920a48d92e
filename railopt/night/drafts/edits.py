"""From an edited cycle to the trains of the planned day. Each train of a slot changes as its slot does."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from railopt.errors import InputError, suggestion
from railopt.ingest.sheet import Sheet, SheetRow
from railopt.night.day.day import Day
from railopt.night.day.halts import shifts_of_points
from railopt.night.day.slots import within
from railopt.night.day.stations import folded
from railopt.night.day.trains import DAY_S, Call, Journey, Listing, Train, clock
from railopt.night.problem.model import Model

# A new train that sets out within this many cycles is one of the cycle. A later one runs once, at that time.
_CYCLES_WRITTEN = 2


class _Time(NamedTuple):
    """An event on the cycle's axis. `number` is its place among its slot's events, if it is one of them."""

    time_s: float
    station: str
    kind: str
    stops: bool
    number: int | None
    row: SheetRow


@dataclass(eq=False)
class _Visit:
    times: dict[str, _Time]  # by kind

    @property
    def first(self) -> _Time:
        return next(iter(self.times.values()))

    @property
    def call(self) -> int | None:
        """Its place among its slot's calls."""
        return next(((each.number + 1) // 2 for each in self.times.values() if each.number is not None), None)

    def time_s(self, kind: str) -> float:
        return self.times.get(kind, self.first).time_s


class Edits:
    """`trains` is empty if the sheet has no row for the model. `slot_names` are those of the new trains."""

    def __init__(self, sheet: Sheet, day: Day, model: Model) -> None:
        assert model.pattern is not None
        self._sheet, self._day, self._model = sheet, day, model
        self._firsts, self._period_s = model.pattern.first_events, day.slots.period_s
        self._alignments = {each.name: each for each in day.area.alignments}
        self.trains: list[Train] = []
        self.slot_names: dict[Train, str] = {}
        parts = {(part.corridor, part.direction): part for part in model.parts}
        rows, names = defaultdict(list), {folded(slot.name): slot.name for slot in day.slots.slots}
        names |= {name: name for name in names.values()}
        for row in sheet.restored(
            (row for row in sheet.rows if row[:2] in parts),
            train=names.values(),
            line={train.line for train in day.trains},
            station={name for each in day.area.alignments for name in each.spelling.values()},
        ):
            rows[names.get(row.train) or names.setdefault(folded(row.train), row.train)].append(row)
        if not rows:
            return
        # Where a part has no row at all, it was not exported, and stays as it is.
        self._parts = {row[:2]: parts[row[:2]] for own in rows.values() for row in own}
        leaders = {slot.name: slot.members[0] for slot in day.slots.slots if slot.members[0] in self._firsts}
        visits = {name: self._visits(rows.get(name, []), leader) for name, leader in leaders.items()}
        seated = defaultdict(list)
        for journey, seat in day.slots.seats.items():
            if seat.slot.name in visits:
                seated[journey.train].append((journey, visits[seat.slot.name]))
        for train in (each for each in day.trains if each.dates & day.planned_date):
            calls = list(train.calls)
            for journey, own in sorted(seated[train], key=lambda each: -each[0].calls[0]):
                calls = self._edited(calls, journey, own)
            if len(calls) > 1:
                self.trains.append(replace(train, calls=tuple(calls)))
        for name in (name for name in rows if name not in leaders):
            self.slot_names |= dict.fromkeys(self._new_trains(name, rows[name]), name)
        self.trains += self.slot_names

    def _visits(self, rows: list[SheetRow], leader: Journey | None) -> list[_Visit]:
        times = self._times(rows, leader)
        for before, after in pairwise(each for each in times if each.number is not None):
            if after.time_s < before.time_s:
                raise self._backwards(before, after)
        visits: list[_Visit] = []
        latest: dict[str, _Visit] = {}
        for time in sorted(times, key=lambda each: (each.time_s, each.kind)):
            if (
                time.kind == "arrival"
                or time.station not in latest
                or "departure" in latest[time.station].times
            ):
                latest[time.station] = _Visit({})
                visits.append(latest[time.station])
            latest[time.station].times[time.kind] = time
        visits.sort(
            key=lambda each: (each.time_s("arrival"), each.time_s("departure"), times.index(each.first))
        )
        self._check(visits, rows)
        return visits

    def _times(self, rows: list[SheetRow], leader: Journey | None) -> list[_Time]:
        """The slot's events that remain, in their order, and then the new ones."""
        today = self._today(leader) if leader else []
        inside = {
            key: [each for each in today if leader and part.events[self._firsts[leader] + (each.number or 0)]]
            for key, part in self._parts.items()
        }
        found: defaultdict[int | None, dict[object, _Time]] = defaultdict(dict)
        for row in rows:
            station, time_s = self._label(row), self._sheet.time_s(row, self._period_s)
            near_s = time_s if row.reference_s is None else row.reference_s
            alike = (each for each in inside[row[:2]] if (each.station, each.kind) == (station, row.kind))
            known = min(alike, key=lambda each: abs(each.time_s - near_s), default=None)
            stops = (known is None or known.stops) if row.stops is None else row.stops
            time = _Time(time_s, station, row.kind, stops, known and known.number, row)
            other = found[time.number].setdefault(row[:2] if known else time[:3], time)
            if known and other[:4] != time[:4]:
                raise self._twice(other, time, "Give an added train a name of its own.")
            if known and abs(time_s - known.time_s) > max(self._period_s, 3600):
                cause = f"moves {row.train} at {row.station} from {_shown(known)} to {_shown(time)}"
                raise self._sheet.error(row, f"{cause}, by more than a cycle. A time reads hours:minutes.")
        times = []
        for each in today:
            listed = [key for key, own in inside.items() if each in own]
            if len(found[each.number]) == len(listed):
                times.append(self._agreed(list(found[each.number].values()), each))
        return [*times, *found[None].values()]

    def _today(self, leader: Journey) -> list[_Time]:
        cycle_s = leader.start_s // self._period_s * self._period_s
        calls, kinds = leader.train.calls, ("arrival", "departure")
        return [
            _Time(time_s - cycle_s, call.station, kinds[point % 2], call.stops, number, self._sheet.rows[0])
            for number, (point, time_s) in enumerate(zip(leader.points, leader.times_s, strict=True))
            for call in [calls[point // 2]]
        ]

    def _agreed(self, listed: list[_Time], today: _Time) -> _Time:
        """An event stands under each of its corridors, and an edit under any of them counts."""
        edited = [each for each in listed if abs(each.time_s - (each.row.exported_s or 0)) > 1e-6]
        for other in edited[1:]:
            if other.time_s != edited[0].time_s:
                raise self._twice(edited[0], other, "It is one event in both corridors.")
        stops = today.stops != any(each.stops != today.stops for each in listed)
        return [*edited, *listed, today][0]._replace(stops=stops)

    def _label(self, row: SheetRow) -> str:
        """A corridor's rows include the halts on it that another corridor lists."""
        own = self._alignments[row.corridor]
        for each in own, *self._alignments.values():
            coded = (label for label, name in each.spelling.items() if _is_same_code(name, row.station))
            if label := each.labels.get(row.station) or next(coded, None):
                return label
        hint = suggestion(row.station, own.spelling.values())
        raise self._sheet.error(row, f"{row.station!r} is not a station of the corridor.{hint}")

    def _check(self, visits: list[_Visit], rows: list[SheetRow]) -> None:
        for place, visit in enumerate(visits):
            row = visit.first.row
            for kind, end in ("arrival", 0), ("departure", len(visits) - 1):
                if kind not in visit.times and (place != end or len(visits) == 1):
                    cause = f"{row.train} has no {kind} to go with its {visit.first.kind} at"
                    raise self._sheet.error(row, f"{cause} {visit.first.station}, {_shown(visit.first)}.")
        for before, after in pairwise(visits):
            if after.time_s("arrival") < before.time_s("departure"):
                raise self._backwards(before.times["departure"], after.first)
        if new := [visit.first.row for visit in visits if visit.call is None]:
            area, stations = self._day.area, tuple(visit.first.station for visit in visits)
            ways = {(area.alignments[each.corridor].name, each.direction) for each in area.courses(stations)}
            named = {row[:2] for row in rows}
            if not ways >= named or any(way[0] in dict(named) for way in ways - named):
                cause = f"by its times, {new[0].train} calls at {', '.join(stations)}"
                raise self._sheet.error(new[0], f"{cause}, which is not the direction {new[0].direction}.")

    def _backwards(self, before: _Time, after: _Time) -> InputError:
        return self._sheet.error(
            after.row,
            f"{after.row.train} has its {after.kind} at {after.station} at {_shown(after)}, before its "
            f"{before.kind} at {before.station} at {_shown(before)}. Times rise along a train.",
        )

    def _twice(self, first: _Time, second: _Time, advice: str) -> InputError:
        return self._sheet.error(
            second.row,
            f"gives the {second.kind} of {second.row.train} at {second.station} as {_shown(second)}, "
            f"but line {first.row.line_number} as {_shown(first)}. {advice}",
        )

    def _edited(self, calls: list[Call], journey: Journey, visits: list[_Visit]) -> list[Call]:
        """The train's calls, with those of this journey as the visits have them."""
        seat, train = self._day.slots.seats[journey], journey.train
        today, first = self._today(seat.slot.members[0]), seat.offset // 2
        own = dict(enumerate(journey.calls, start=first))
        inside = [place for place, visit in enumerate(visits) if visit.call in own]
        is_short = first > 0, seat.offset + len(journey.points) < len(today)
        if any(is_short):
            visits = (
                visits[inside[0] * is_short[0] : inside[-1] + 1 if is_short[1] else None] if inside else []
            )
        if len(visits) < 2:
            return []
        shifts_s = {
            journey.points[time.number - seat.offset]: round(time.time_s - today[time.number].time_s, 6)
            for visit in visits
            for time in visit.times.values()
            if time.number is not None and 0 <= time.number - seat.offset < len(journey.points)
        }
        every_s = shifts_of_points(train, shifts_s, self._model.step_s or 0)
        times_s = [
            int((time_s + shift_s + 0.5) // 1) for time_s, shift_s in zip(train.times_s, every_s, strict=True)
        ]
        later_s = journey.start_s - today[seat.offset].time_s
        edited, last = [], None
        for visit in visits:
            call, new = own.get(-1 if visit.call is None else visit.call), _call(visit, later_s)
            if call is not None:
                if last is not None and last.call == (visit.call or 0) - 1 and last.call in own:
                    halts = range(own[last.call] + 1, call)
                    edited += [_at(train.calls[halt], *times_s[2 * halt : 2 * halt + 2]) for halt in halts]
                both_s = [
                    times_s[point] if point in shifts_s else (new.arrival_s, new.departure_s)[point % 2]
                    for point in (2 * call, 2 * call + 1)
                ]
                was = train.calls[call]
                stops = was.stops != any(each.stops != was.stops for each in visit.times.values())
                new = _at(was._replace(stops=stops), *both_s)
            edited.append(new)
            last = visit
        ends_stay = visits[0].call == min(own), visits[-1].call == max(own)
        return _joined(calls, journey, edited, ends_stay, self._day.area.settings.min_dwell_s)

    def _new_trains(self, name: str, rows: list[SheetRow]) -> Iterator[Train]:
        day, period_s, visits = self._day, self._period_s, self._visits(rows, None)
        start_s, line = visits[0].time_s("departure"), next((row.line for row in rows if row.line), "")
        line = next((each.line for each in day.trains if _is_same_code(each.line, line)), line)
        cycles = {0}
        if period_s < DAY_S and start_s < _CYCLES_WRITTEN * period_s:
            served = {journey.start_s // period_s for journey in self._firsts}
            cycles = {cycle - int(start_s // period_s) for cycle in served}
        for later_s in (cycle * period_s for cycle in sorted(cycles)):
            if len(cycles) == 1 or within(day.area.settings.hours, round(start_s + later_s)):
                listing = Listing(0, f"{name} at {clock(start_s + later_s)}", day.planned_date)
                yield Train(line, tuple(_call(visit, later_s) for visit in visits), (listing,))


def _joined(
    calls: list[Call], journey: Journey, edited: list[Call], ends_stay: tuple[bool, bool], least_s: float
) -> list[Call]:
    """Beyond the corridors times stay, unless the stop at the border cannot take up the change."""
    start, end = journey.calls[0], journey.calls[-1]
    first, last = calls[start], calls[end]
    before, after = [], []
    edited[0] = edited[0]._replace(arrival_s=edited[0].departure_s)
    edited[-1] = edited[-1]._replace(departure_s=edited[-1].arrival_s)
    if ends_stay[0] and journey.pinned_ends[0]:
        dwell_s = min(first.departure_s - first.arrival_s, round(least_s))
        by_s = min(edited[0].departure_s - dwell_s - first.arrival_s, 0)
        before = [_at(call, call.arrival_s + by_s, call.departure_s + by_s) for call in calls[:start]]
        edited[0] = edited[0]._replace(arrival_s=first.arrival_s + by_s)
    if ends_stay[1] and journey.pinned_ends[1]:
        dwell_s = min(last.departure_s - last.arrival_s, round(least_s))
        by_s = max(edited[-1].arrival_s + dwell_s - last.departure_s, 0)
        after = [_at(call, call.arrival_s + by_s, call.departure_s + by_s) for call in calls[end + 1 :]]
        edited[-1] = edited[-1]._replace(departure_s=last.departure_s + by_s)
    return [*before, *edited, *after]


def _is_same_code(one: str, other: str) -> bool:
    """A spreadsheet takes a code for a number, and drops or adds zeros."""
    return len({folded(code).removesuffix(".0").lstrip("0") for code in (one, other)}) == 1


def _call(visit: _Visit, later_s: float) -> Call:
    arrival_s, departure_s = (round(visit.time_s(kind) + later_s) for kind in ("arrival", "departure"))
    return Call(visit.first.station, arrival_s, departure_s, all(each.stops for each in visit.times.values()))


def _at(call: Call, arrival_s: int, departure_s: int) -> Call:
    return call._replace(arrival_s=arrival_s, departure_s=departure_s)


def _shown(time: _Time) -> str:
    return f"{time.time_s:g} s" if time.time_s < 0 else clock(time.time_s)

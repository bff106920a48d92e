"""What a draft changes, its conflicts and its times, as tables. Its figures go with the options'."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np
import polars as pl

from railopt.night.day.day import Day
from railopt.night.day.trains import Journey
from railopt.night.drafts.drafted import Drafted, first_events, same_events
from railopt.night.drafts.judgement import Judgement
from railopt.night.problem.cycle import Cycle
from railopt.night.problem.model import Model
from railopt.warehouse.results.day_tables import DAY_COLUMNS, day_events, moved_trains
from railopt.warehouse.results.rows import Row, place, table


def draft_tables(judgement: Judgement, day: Day, cycle: Cycle) -> dict[str, pl.DataFrame]:
    drafted, model = judgement.drafted, cycle.day
    named: Row = {"problem": model.name, "option": drafted.name}
    whole = {
        "file": drafted.file,
        "planned_date": drafted.planned or day.days.planned,
        "conflicts": len(judgement.conflicts),
        "exportable": judgement.is_like_an_option,
    }
    timetables = {drafted.name: judgement.candidate.times_s} if judgement.is_like_an_option else {}
    return {
        "drafts": table(
            place(part) | named | whole | each._asdict()
            for part, each in zip(model.parts, judgement.parts, strict=True)
        ),
        "draft_conflicts": table(
            place(model.parts[0]) | named | each._asdict() for each in judgement.conflicts
        ),
        "option_timetable": table(_cycle_rows(drafted, day, cycle)),
        "day_timetable": _day_timetable(drafted, day, model),
        "moved_trains": pl.DataFrame(list(moved_trains(day, model, timetables, ""))),
    }


def _cycle_rows(drafted: Drafted, day: Day, cycle: Cycle) -> Iterator[Row]:
    model, own, period_s = cycle.day, drafted.model, day.slots.period_s
    events, today = own.network.events, cycle.model.network.events
    parts = [each for each in own.parts if place(each) in map(place, model.parts)]
    in_cycle, position = np.cumsum(model.in_cycle) - 1, 0
    for name, journey, every_s in _slots(drafted, day):
        first = first_events(drafted.model)[journey]
        numbers = range(first, first + len(journey.points))
        same = {
            at: in_cycle[model.slot_event[event]] for at in numbers if (event := drafted.same_event[at]) >= 0
        }
        earlier_s = journey.start_s // period_s * period_s
        for at in numbers:
            reference_s = None
            # A new event counts from the same start as the one before it, or else as the one after.
            if (
                near := max((each for each in same if each <= at), default=min(same, default=None))
            ) is not None:
                earlier_s = model.network.events.time_s[drafted.same_event[near]] - today.time_s[same[near]]
                reference_s = float(today.time_s[same[at]]) if at in same else None
            time_s = float(events.time_s[at] - earlier_s)
            new_id = name + events.id[at].removeprefix(events.train[at])
            row: Row = {
                "option": drafted.name,
                "event_id": str(today.id[same[at]]) if at in same else new_id,
                "position": position,
                "train": name,
                "line": journey.train.line,
                "station": str(events.station[at]),
                "kind": str(events.kind[at]),
                "stops": bool(own.stops[at]),
                "reference_s": reference_s,
                "optimized_s": time_s,
                "shift_s": None if reference_s is None else time_s - reference_s,
                "weight": float(events.weight[at]),
                "max_shift_s": float(today.max_shift_s[same[at]]) if at in same else 0.0,
                "every_s": float(every_s),
            }
            yield from (place(part) | row for part in parts if part.events[at])
            position += 1


def _slots(drafted: Drafted, day: Day) -> Iterator[tuple[str, Journey, int]]:
    """Each slot's name, its commonest train in the draft, and how often it runs."""
    members, today = defaultdict(list), {slot.name: slot for slot in day.slots.slots}
    for journey, seat in drafted.day.slots.seats.items():
        members[seat.slot.name].append(journey)

    def variant(journey: Journey) -> tuple[object, ...]:
        host = drafted.hosts.get(journey)
        pairs = same_events(journey, host) if host else ()
        return journey.shape, *(journey.times_s[own] - host.times_s[theirs] for own, theirs in pairs if host)

    for name in dict.fromkeys([*today, *members]):
        own, slot = members[name], today.get(name)
        if not name or 2 * len(own) < (len(slot.members) if slot else 3):
            continue
        counts = Counter(map(variant, own))
        chosen = max(
            own, key=lambda each: (len((drafted.hosts.get(each) or each).calls), counts[variant(each)])
        )
        yield name, chosen, slot.every_s if slot else int(np.diff([each.start_s for each in own]).min())


def _day_timetable(drafted: Drafted, day: Day, model: Model) -> pl.DataFrame:
    rows = []
    for journey in (*drafted.day.journeys, *drafted.day.passers):
        host = drafted.hosts.get(journey)
        today_s = {own: host.times_s[theirs] for own, theirs in same_events(journey, host)} if host else {}
        seat = day.slots.seats.get(host) if host else drafted.day.slots.seats.get(journey)
        for number, cells in day_events(journey, day, model):
            rows.append((*cells, today_s.get(number), seat and seat.slot.name))
    schema = DAY_COLUMNS | {"optimized_s": pl.Float64(), "reference_s": pl.Float64(), "slot": pl.String()}
    return pl.DataFrame(rows, schema, orient="row").with_columns(option=pl.lit(drafted.name))

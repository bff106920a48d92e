"""From a timetable of the model to new times for whole trains, on every date."""

from railopt.maths.model.network import Floats
from railopt.night.day.day import Day
from railopt.night.day.halts import shifts_of_points
from railopt.night.day.trains import Journey, Train
from railopt.night.problem.model import Model

# The shift of each point, for the trains that move. These are the times that are checked and exported.
TrainShifts = dict[Train, list[float]]


def train_shifts(day: Day, model: Model, times_s: Floats) -> TrainShifts:
    shifts_s = (times_s - model.network.events.time_s).round(6).tolist()
    of_events: dict[Train, dict[int, float]] = {}
    for journey, first in moving_journeys(day, model).items():
        of_events.setdefault(journey.train, {}).update(
            zip(journey.points, shifts_s[first : first + len(journey.points)], strict=True)
        )
    return {
        train: shifts_of_points(train, own_s, model.step_s or 0)
        for train, own_s in of_events.items()
        if any(own_s.values())
    }


def moving_journeys(day: Day, model: Model) -> dict[Journey, int]:
    """For each journey in a slot of the model, the first of the events whose shifts it takes."""
    assert model.pattern is not None
    firsts = model.pattern.first_events
    return {
        journey: firsts.get(journey, firsts[seat.slot.members[0]] + seat.offset)
        for journey, seat in day.slots.seats.items()
        if seat.slot.members[0] in firsts
    }

"""A step that is coarser than the reference's own times."""

from dataclasses import replace

from railopt.errors import InfeasibleError
from railopt.maths.model.grid import on_grid
from railopt.maths.optimize.plan import Plan
from railopt.night.problem.model import Model
from railopt.notices import Notice


def on_the_step(model: Model) -> tuple[Model, list[Notice]]:
    """Put the slots' times on the step if any timetable allows that; else only their shifts are."""
    network, step_s = model.network, model.step_s or 0
    movable = model.in_cycle & model.stops & (network.events.max_shift_s > 0)
    if not network.whole_shifts or on_grid(network.events.time_s[movable], step_s).all():
        return model, []
    rounded = replace(network, whole_shifts=False)
    try:
        Plan.of(rounded, step_s)
    except InfeasibleError:
        message = (
            f"No timetable has all its times on the {step_s:g} s step, so they move by whole steps instead."
        )
        return model, [Notice("off_the_step", message, "note")]
    return replace(model, network=rounded), []

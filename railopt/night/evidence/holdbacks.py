"""What the outside world costs: the fixed trains and the links that hold a timetable back most."""

from typing import NamedTuple

import numpy as np

from railopt.errors import some
from railopt.maths.model.network import Floats
from railopt.maths.optimize.savings import constraint_costs
from railopt.maths.optimize.solve import Solution
from railopt.night.problem.model import Model, Part
from railopt.notices import Notice

_MOST_NAMED = 5
# Less than this is within the solver's gap.
_LEAST_S, _LEAST_SHARE = 0.05, 0.002
_GAP = 1e-3


class Holdback(NamedTuple):
    part: Part  # the first on which it binds
    kind: str  # train, through, turnaround, connection, transfer, or all for everything together
    name: str
    saved_s: float  # of the solution's objective, if the plan did not have to allow for it


def holdbacks(
    model: Model, disturbances_s: Floats, solution: Solution, time_limit_s: float
) -> list[Holdback]:
    """The dearest first. Each is a solve without it, so they need not add up to that of all together."""
    held = np.flatnonzero(model.holder != "")
    if not len(held):
        return []
    held = held[np.argsort(model.holder[held], kind="stable")]
    names, firsts = np.unique(model.holder[held], return_index=True)
    groups = dict(zip(names.tolist(), np.split(held, firsts[1:]), strict=True))
    savings = constraint_costs(
        model.network, disturbances_s, solution, groups, most=_MOST_NAMED, gap=_GAP, time_limit_s=time_limit_s
    )
    processes = model.network.processes

    def part_of(name: str) -> Part:
        ends = np.concatenate([processes.from_event[groups[name]], processes.to_event[groups[name]]])
        return next((part for part in model.parts if part.events[ends].any()), model.parts[0])

    found = [Holdback(model.parts[0], "all", "all fixed trains and links", savings.together_s)]
    found += [
        Holdback(part_of(name), name.split()[0], name, saved_s)
        for name, saved_s in savings.by_group_s.items()
    ]
    return [each for each in found if each.saved_s > max(_LEAST_S, _LEAST_SHARE * solution.objective_s)]


def holdback_notices(found: list[Holdback]) -> list[Notice]:
    if len(found) < 2:
        return []
    dearest = some((f"{each.name}, {each.saved_s:.1f} s" for each in found if each.kind != "all"), 3)
    message = (
        f"Were it not for the trains that stay and the links between trains, {found[0].saved_s:.1f} s more "
        f"could be saved. These cost most: {dearest}."
    )
    return [Notice("holdbacks", message, "note")]

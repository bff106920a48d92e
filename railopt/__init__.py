"""Where the slack in a clock-face timetable should go.

The names in `__all__` are the whole public interface, as docs/python.md describes it. Each is imported
on first use, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from railopt.api import (
        draw_disturbances,
        evaluate_timetable,
        fit_corridor,
        judge_draft,
        load_disturbances,
        load_network,
        optimize_timetable,
    )
    from railopt.errors import InfeasibleError, InputError, RailoptError
    from railopt.experiments.paper.trips import allocate_supplement
    from railopt.warehouse.reader import open_warehouse

__all__ = [
    "InfeasibleError",
    "InputError",
    "RailoptError",
    "allocate_supplement",
    "draw_disturbances",
    "evaluate_timetable",
    "fit_corridor",
    "judge_draft",
    "load_disturbances",
    "load_network",
    "open_warehouse",
    "optimize_timetable",
]


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'railopt' has no attribute {name!r}")
    homes = {"allocate_supplement": "experiments.paper.trips", "open_warehouse": "warehouse.reader"}
    home = "errors" if name.endswith("Error") else homes.get(name, "api")
    return getattr(import_module(f"railopt.{home}"), name)


def __dir__() -> list[str]:
    return list(__all__)

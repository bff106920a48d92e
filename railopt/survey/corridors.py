"""Corridor blocks for a source. Each is tried first, as the job would build it."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice

from railopt.config.calendar import DAY_NAMES
from railopt.config.corridor import Corridor
from railopt.config.file import Aliases, Config
from railopt.errors import InputError
from railopt.study.assignment import Assignment, assignments
from railopt.study.sources import Sources
from railopt.survey.routes import Stations
from railopt.survey.toml_blocks import block, comment

MAX_CORRIDORS = 8
_ALL_HOURS = {"hours": "00:00-30:00"}
# Where the default days and hours find no pattern, wider ones may.
_WIDER_SETTINGS: tuple[dict[str, object], ...] = ({}, {**_ALL_HOURS}, {**_ALL_HOURS, "days": DAY_NAMES})


def corridor_blocks(routes: Iterable[Stations], sources: Sources, aliases: Aliases) -> Iterator[str]:
    names: set[str] = set()
    routes = iter(routes)
    for stations in islice(routes, MAX_CORRIDORS):
        name = "-".join(re.findall(r"\w+", f"{stations[0]} {stations[-1]}".lower())) or "corridor"
        name = f"{name}-{len(names) + 1}" if name in names else name
        names.add(name)
        yield _tried({"name": name, "stations": stations}, sources, aliases)
    if not names:
        yield comment("No train runs between two stations, so there is no corridor to propose.")
    elif next(routes, None):
        yield comment(
            f"These are the {MAX_CORRIDORS} busiest corridors. Any other list of stations will do too."
        )


def _tried(keys: dict[str, object], sources: Sources, aliases: Aliases) -> str:
    for settings in _WIDER_SETTINGS:
        try:
            corridor = Corridor.model_validate(keys | settings)
            parts = assignments(Config(corridors=(corridor,), aliases=aliases), corridor, sources)
        except InputError as error:
            cause = str(error).removeprefix("railopt.toml: ")
        else:
            return "\n".join([*map(comment, _cycles(parts)), block("corridors", keys | settings)])
    return comment(f"Not proposed: {cause}.")


def _cycles(parts: list[Assignment]) -> Iterator[str]:
    for pattern in (row for part in parts for row in part.tables["patterns"].iter_rows(named=True)):
        trains = pattern["trains_per_cycle"]
        yield (
            f"{pattern['direction']}: {_counted(trains, 'train')} every {pattern['period_s'] / 60:g} min, "
            f"covering {pattern['coverage']:.0%} of {_counted(pattern['trains_seen'], 'journey')} "
            f"on {_counted(pattern['days'], 'day')}"
        )


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"

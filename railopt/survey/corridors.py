"""Corridor blocks for a source. Each is tried first, as the job would build it."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from statistics import fmean
from typing import Any

from railopt.config.base import DAY_NAMES
from railopt.config.corridor import Corridor
from railopt.config.file import Aliases, Config
from railopt.errors import InputError
from railopt.night.problem.prepare import prepare_problems
from railopt.night.problem.sources import Sources
from railopt.survey.routes import Stations
from railopt.survey.toml_blocks import block, comment

Keys = dict[str, object]
Pattern = dict[str, Any]  # a row of the table `patterns`

MAX_CORRIDORS = 8
_OTHER_PERIODS_S = (1800, 7200)
_GOOD_COVERAGE = 0.75
_CLEARLY_MORE_COVERAGE = 0.15
_ALL_HOURS = {"hours": "00:00-30:00"}
# Where the default days and hours find no pattern, wider ones may.
_WIDER_SETTINGS: tuple[Keys, ...] = ({}, {**_ALL_HOURS}, {**_ALL_HOURS, "days": DAY_NAMES})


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


def _tried(keys: Keys, sources: Sources, aliases: Aliases) -> str:
    for settings in _WIDER_SETTINGS:
        try:
            best = keys | settings, _patterns(keys | settings, sources, aliases)
            break
        except InputError as error:
            cause = str(error).removeprefix("railopt.toml: ")
    else:
        return comment(f"Not proposed: {cause}.")
    for period_s in _OTHER_PERIODS_S:
        if _coverage(best[1]) < _GOOD_COVERAGE:
            other = best[0] | {"period_s": period_s}
            with suppress(InputError):
                patterns = _patterns(other, sources, aliases)
                # Where nothing repeats, the job falls back on a whole day, which covers everything.
                repeats = patterns[0]["period_s"] == period_s
                if repeats and _coverage(patterns) >= _coverage(best[1]) + _CLEARLY_MORE_COVERAGE:
                    best = other, patterns
    return "\n".join([*(comment(_cycle(pattern)) for pattern in best[1]), block("corridors", best[0])])


def _patterns(keys: Keys, sources: Sources, aliases: Aliases) -> list[Pattern]:
    corridor = Corridor.model_validate(keys)
    parts = prepare_problems(Config(corridors=(corridor,), aliases=aliases), corridor, sources)
    return [row for part in parts for row in part.tables["patterns"].iter_rows(named=True)]


def _coverage(patterns: list[Pattern]) -> float:
    return fmean(
        (pattern["coverage"] for pattern in patterns), [pattern["trains_seen"] for pattern in patterns]
    )


def _cycle(pattern: Pattern) -> str:
    return (
        f"{pattern['direction']}: {_counted(pattern['trains_per_cycle'], 'train')} every "
        f"{pattern['period_s'] / 60:g} min, covering {pattern['coverage']:.0%} of "
        f"{_counted(pattern['trains_seen'], 'journey')} on {_counted(pattern['days'], 'day')}"
    )


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"

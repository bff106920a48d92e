"""Corridor blocks for a source. Each is tried first, as the job would find its trains."""

from collections.abc import Iterator

from railopt.config.base import DAY_NAMES
from railopt.config.corridor import Corridor
from railopt.config.file import Aliases, Config
from railopt.errors import InputError
from railopt.night.day.area import Alignment, Area, naming
from railopt.night.day.day import Day, find_day, read_recorded
from railopt.night.day.division import divided
from railopt.night.day.route import DIRECTIONS
from railopt.night.day.sources import Sources
from railopt.night.problem.coverage import slot_coverage
from railopt.survey.toml_blocks import block, comment

Keys = dict[str, object]

MAX_CORRIDORS = 8
_ALL_HOURS = {"hours": "00:00-30:00"}
# Where the default days and hours find no train, wider ones may.
_WIDER_SETTINGS: tuple[Keys, ...] = ({}, {**_ALL_HOURS}, {**_ALL_HOURS, "days": DAY_NAMES})


def corridor_blocks(sources: Sources, aliases: Aliases) -> Iterator[str]:
    corridors = divided(sources)
    for corridor in corridors[:MAX_CORRIDORS]:
        yield _tried({"name": corridor.name, "stations": corridor.stations}, sources, aliases)
    if not corridors:
        yield comment("No train runs between two stations, so there is no corridor to propose.")
    elif len(corridors) > MAX_CORRIDORS:
        yield comment(
            f"These are the {MAX_CORRIDORS} busiest of {len(corridors)} corridors. Any other list of "
            "stations will do too, and with no [[corridors]] at all, railopt takes the whole network."
        )


def _tried(keys: Keys, sources: Sources, aliases: Aliases) -> str:
    for settings in _WIDER_SETTINGS:
        corridor = Corridor.model_validate(keys | settings)
        config = Config(corridors=(corridor,), aliases=aliases)
        try:
            with naming(config, corridor.name):
                area = Area.of(config, [Alignment.of(config, corridor, sources)])
                recorded = None if sources.timetables else read_recorded(area, sources, None)
                day = find_day(area, sources, recorded, None)
        except InputError as error:
            cause = str(error).removeprefix("railopt.toml: ")
        else:
            period = {} if day.slots.period_s == area.settings.period_s else {"period_s": day.slots.period_s}
            return "\n".join([*map(comment, _cycles(day)), block("corridors", keys | settings | period)])
    return comment(f"Not proposed: {cause}.")


def _cycles(day: Day) -> Iterator[str]:
    for direction in DIRECTIONS:
        if (coverage := slot_coverage(day, 0, direction)).seen:
            trains, days = _counted(coverage.slots, "train"), _counted(len(day.days.alike), "day")
            yield (
                f"{direction}: {trains} every {day.slots.period_s / 60:g} min, covering "
                f"{coverage.share:.0%} of {_counted(coverage.seen, 'journey')} on {days}"
            )


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"

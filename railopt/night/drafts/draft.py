"""A draft as it was read, and its trains in one problem."""

from dataclasses import dataclass, field, replace
from datetime import date

from railopt.config.file import Config
from railopt.config.timetable_source import DraftSource
from railopt.errors import InputError
from railopt.ingest.schema import Timetable
from railopt.ingest.sheet import Sheet, read_sheet
from railopt.ingest.timetables.read import located, read_timetable, timetable_format
from railopt.night.day.area import Elsewhere, joined
from railopt.night.day.day import Day, planned_days
from railopt.night.day.detours import Detours
from railopt.night.day.links import Promise
from railopt.night.day.planned import Planned
from railopt.night.day.positions import far_apart
from railopt.night.day.sources import Sources
from railopt.night.day.stations import StationIndex
from railopt.night.day.trains import Journey, Train, date_bit
from railopt.night.drafts.edits import Edits
from railopt.night.problem.model import Model


@dataclass(frozen=True, eq=False)
class Service:
    """The trains of one day of a draft, with the date of the reference's planned day."""

    trains: list[Train]
    planned: date | None = None  # the day of the draft's own calendar
    promises: list[Promise] = field(default_factory=list)
    elsewhere: Elsewhere | None = None
    slot_names: dict[Train, str] = field(default_factory=dict)  # of new trains


@dataclass(frozen=True, eq=False)
class Draft:
    source: DraftSource
    content: Sheet | Timetable

    def service(self, day: Day, model: Model, today: date) -> Service:
        if isinstance(self.content, Sheet):
            edits = Edits(self.content, day, model)
            return Service(edits.trains, slot_names=edits.slot_names)
        sources = Sources([self.content])
        area = replace(day.area, labels=_labels(day, sources))
        planned = Planned(area, sources)
        detours = Detours(area, planned.trains, planned.positions)
        journeys = [
            Journey(train, courses)
            for train in planned.trains
            for courses in joined(area.courses(tuple(call.station for call in train.calls), detours))
        ]
        if not journeys:
            return Service([])
        chosen = self._date(day, journeys, planned.days, today)
        bit = -1 if chosen is None else date_bit(chosen, planned.days[0])
        trains = [
            replace(train, listings=tuple(each._replace(dates=day.planned_date) for each in listings))
            for train in planned.trains
            if (listings := [each for each in train.listings if each.dates & bit])
        ]
        return Service(trains, chosen, planned.promises, detours)

    def _date(self, day: Day, journeys: list[Journey], calendar: list[date], today: date) -> date | None:
        """That of the reference, if both are timetables that cover it. Else the draft's usual day."""
        if not calendar:
            return None
        wanted, same = self.source.reference_date, day.days.planned
        may_be_same = day.source == "timetable" or same == day.area.settings.reference_date
        if wanted is None and may_be_same and same in calendar:
            bit = date_bit(same, calendar[0])
            wanted = same if any(each.train.dates & bit for each in journeys) else None
        settings = day.area.settings.model_copy(update={"reference_date": wanted})
        return planned_days(journeys, calendar, settings, today).planned


def read_draft(source: DraftSource, config: Config) -> Draft:
    path = located(source.path)
    if (suffix := path.suffix.lower()) in (".xlsx", ".xlsm", ".xls", ".ods", ".numbers"):
        raise InputError(f"{path}: is a workbook. Save its sheet as CSV, and name that.")
    if source.format or timetable_format(path) or path.is_dir() or suffix in (".zip", ".xml"):
        return Draft(source, read_timetable(source))
    return Draft(source, read_sheet(path, [corridor.name for corridor in config.corridors]))


def _labels(day: Day, sources: Sources) -> dict[tuple[int | None, str], str]:
    """The area's label for each station of the draft, which may lack some and have ids of its own."""
    index, labels = StationIndex(sources.timetables[0].station_names), dict[str, str]()
    for each in day.area.alignments:
        found = index.labels({label: each.placement.names[own] for label, own in each.spelling.items()})
        for stranger, _ in list(far_apart(found, list(each.route.stations), sources.positions[0])):
            del found[stranger]
        labels |= found
    return {(0, station): label for station, label in labels.items()}

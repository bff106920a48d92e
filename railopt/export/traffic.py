"""All that runs along a stored corridor, in the pattern or outside it."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from railopt.export.closeness import closeness_warnings
from railopt.export.inputs import record_stations, recorded_plan
from railopt.export.journeys import Journey, shifted_journeys
from railopt.export.layout import layout_of
from railopt.export.stored import StoredProposal
from railopt.ingest.schema import Timetable
from railopt.night.problem.sources import Sources
from railopt.notices import Notice


class Traffic:
    """The journeys of each timetable, since operators that share a line may publish one each.

    With no timetable, they are those that the warehouse's records were planned as.
    """

    def __init__(self, proposal: StoredProposal, timetables: Sequence[Timetable], warehouse: Path) -> None:
        self._corridor = proposal.corridor
        self._layout = layout_of(proposal, Sources(timetables, record_stations(warehouse)))
        self._notices: list[Notice] = []
        self.journeys: dict[Timetable, list[Journey]] = {timetable: [] for timetable in timetables}
        placed, recorded = self._layout.placement.timetables, self._layout.placement.records
        for timetable, labels in placed or [(recorded_plan(proposal, warehouse, list(recorded)), recorded)]:
            self.journeys[timetable], notices = shifted_journeys(
                proposal, self._layout.route, timetable, labels
            )
            self._notices += notices

    def leave_unshifted(self, timetable: Timetable, trains: Collection[str]) -> None:
        self.journeys[timetable] = [
            replace(journey, slot=None, shifts_s=None) if journey.train.name in trains else journey
            for journey in self.journeys[timetable]
        ]

    def warnings(self) -> list[Notice]:
        journeys = [journey for own in self.journeys.values() for journey in own]
        return [*self._notices, *closeness_warnings(self._corridor, journeys, self._layout)]

"""All that runs along a stored corridor, in the pattern or outside it."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from railopt.export.closeness import closeness_warnings
from railopt.export.journeys import Journey, shifted_journeys
from railopt.export.layout import labels_in, layout_of
from railopt.export.stored import StoredProposal
from railopt.ingest.schema import Timetable
from railopt.notices import Notice


class Traffic:
    """`journeys` has a list for each timetable, since operators that share a line may publish one each."""

    def __init__(self, proposal: StoredProposal, timetables: Sequence[Timetable]) -> None:
        self._corridor = proposal.corridor
        self._layout = layout_of(proposal, timetables)
        self._notices: list[Notice] = []
        self.journeys: list[list[Journey]] = []
        for timetable in timetables:
            labels = labels_in(timetable, proposal)
            journeys, notices = shifted_journeys(proposal, self._layout.route, timetable, labels)
            self.journeys.append(journeys)
            self._notices += notices

    def leave_unshifted(self, trains: Collection[str]) -> None:
        self.journeys = [
            [replace(each, slot=None, shifts_s=None) if each.train.name in trains else each for each in own]
            for own in self.journeys
        ]

    def warnings(self) -> list[Notice]:
        journeys = [journey for own in self.journeys for journey in own]
        return [*self._notices, *closeness_warnings(self._corridor, journeys, self._layout)]

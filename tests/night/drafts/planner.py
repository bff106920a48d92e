"""A synthetic hourly line, and drafts of it that are built and checked with no optimiser."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from railopt.config.file import load_config
from railopt.config.timetable_source import DraftSource
from railopt.night.day.sources import read_sources
from railopt.night.drafts.carry import Carried
from railopt.night.drafts.conflicts import draft_conflicts
from railopt.night.drafts.draft import read_draft
from railopt.night.drafts.drafted import first_events, in_problem
from railopt.night.problem.cycle import Cycle
from railopt.night.problem.prepare import prepare_corridor
from tests.ingest.networks.folders import write_folder
from tests.night.day.feeds import feed_files, trips

TODAY = date(2024, 3, 4)
HOURS = range(7, 11)
STOPPER, EXPRESS = "A 5, B 16/17, C 28/29, D 40", "A 30, C 52/53, D 64"


def hourly(**plans):
    return [trip for line, plan in plans.items() for trip in trips(line, plan, HOURS)]


@dataclass
class Outcome:
    drafted: object
    carried: Carried
    conflicts: list
    disturbances_s: np.ndarray

    def calls(self, name):
        """In minutes past the hour in which it sets out."""
        train = next(each for each in self.drafted.day.trains if each.listings[0].id == name)
        hour = train.calls[0].departure_s // 3600 * 60
        return ", ".join(
            f"{call.station} " + "/".join(dict.fromkeys(f"{time_s / 60 - hour:g}" for time_s in call[1:3]))
            for call in train.calls
        )

    def delays_s(self, name, response=0):
        """At its arrivals."""
        events = self.drafted.model.network.events
        delays_s = self.carried.simulation(self.disturbances_s).delays_s(events.time_s, response)[0]
        journey, first = next(
            each for each in first_events(self.drafted.model).items() if each[0].train.listings[0].id == name
        )
        return delays_s[first + 1 : first + len(journey.points) : 2].round(6).tolist()


class Planner:
    """Every run has a supplement of a tenth of its minimum, and every stop needs 30 s."""

    def __init__(self, folder, all_trips=None, toml="", stations="A B C D", name="line", **files):
        self.folder = folder
        write_folder(folder / "feed", feed_files(all_trips or hourly(S=STOPPER, X=EXPRESS), **files))
        (folder / "railopt.toml").write_text(
            "[[timetables]]\npath = 'feed'\n[defaults]\nassumed_supplement = 0.1\nhours = '07:00-11:00'\n"
            f"[[corridors]]\nname = '{name}'\nstations = {stations.split()}\n{toml}"
        )
        self.config = load_config(folder / "railopt.toml")
        self.problem = prepare_corridor(
            self.config, self.config.corridors[0], read_sources(self.config), TODAY
        )[0]

    def feed(self, all_trips, lost_s=(), **files):
        write_folder(self.folder / "draft", feed_files(all_trips, **files))
        return self._judged(self.folder / "draft", dict(lost_s))

    def sheet(self, *new_rows, **edits):
        """An edit such as `S_B_arrival=18` gives the minute, or None to delete. `S=None` deletes a train."""
        events, rows = Cycle.of(self.problem.model).model.network.events, []
        for train, line, station, kind, time_s in zip(
            events.train, events.line, events.station, events.kind, events.time_s, strict=True
        ):
            if (minute := edits.get(f"{line}_{station}_{kind}", edits.get(line, time_s / 60))) is not None:
                rows.append(f"{train},{line},{station},{kind},{minute}")
        lines = (
            f"line,forward,{head},{float(minute) * 60:g}"
            for head, _, minute in (row.rpartition(",") for row in (*rows, *new_rows))
        )
        path = self.folder / "draft.csv"
        path.write_text("\n".join(["corridor,direction,train,line,station,kind,optimized_s", *lines]))
        return self._judged(path, {})

    def _judged(self, path, lost_s):
        """`lost_s` has disturbances by the start and the end of a process's id."""
        day, model = self.problem.day, self.problem.model
        drafted = in_problem(read_draft(DraftSource(name="new", path=path), self.config), day, model, TODAY)
        if drafted is None:
            return None
        disturbances_s = np.zeros((1, len(model.min_source)))
        for name, seconds in lost_s.items():
            (chosen,) = np.nonzero(
                [id_.startswith(name[0]) and id_.endswith(name[1]) for id_ in model.network.processes.id]
            )
            assert len(chosen)
            disturbances_s[0, chosen] = seconds
        carried = Carried(drafted, day, model, disturbances_s)
        return Outcome(drafted, carried, draft_conflicts(drafted, day, model, carried), disturbances_s)

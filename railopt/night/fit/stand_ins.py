"""Fills a recorded day where trains are missing, with recorded journeys of identical trains."""

from collections import defaultdict

import numpy as np

from railopt.maths.model.network import Indices, Mask
from railopt.night.fit.chains import Chains
from railopt.night.fit.headways import CUT_S, links_between_trains
from railopt.night.fit.log import Log
from railopt.night.problem.model import Model

# What a stand-in brings along. The rest of a log describes its place in the day.
_OF_THE_JOURNEY = (
    "planned_s",
    "floor_s",
    "logged_s",
    "resolution_s",
    "earliest_s",
    "comparable",
    "held_until_s",
)
# A cycle counts as recorded if it has this share of the trains that the day's fullest has.
_FULL_CYCLE = 0.8


class StandIns:
    """Trains are identical if their processes are, pool by pool."""

    def __init__(self, model: Model, chains: Chains, pool: Indices) -> None:
        assert model.pattern is not None
        self._network, self._chains, self._pool = model.network, chains, pool
        firsts, identical = chains.first_events, defaultdict(list)
        for train, pools in enumerate(np.split(pool, firsts[1:])):
            identical[pools.tobytes()].append(train)
        self._identical = [np.array(trains) for trains in identical.values()]
        self._cycle, self._in_slot = model.pattern.cycle[firsts], model.in_slot[firsts]
        # For each train and cycle, the identical one of its slot, or itself.
        self._sibling = np.repeat(np.arange(len(firsts))[:, None], self._cycle.max() + 1, axis=1)
        for trains in self._identical:
            one, other = np.nonzero(
                model.slot_event[firsts[trains]] == model.slot_event[firsts[trains], None]
            )
            self._sibling[trains[one], self._cycle[trains[other]]] = trains[other]

    def filled(self, log: Log, rows: Indices, rng: np.random.Generator) -> tuple[Log, Indices]:
        """The rows with no train missing, and for each of their cells the day that it comes from."""
        chains, present = self._chains, log.present[:, self._chains.first_events]
        source_rows = np.repeat(rows[:, None], present.shape[1], axis=1)
        source_trains = np.tile(np.arange(present.shape[1]), (len(present), 1))
        for row in np.intersect1d(rows, np.flatnonzero(~present.all(axis=1))):
            source_trains[row] = self._of_whole_cycles(present[row])
        source_trains = source_trains[rows]
        for trains in self._identical:
            empty_rows, empty_trains = np.nonzero(~present[rows[:, None], source_trains[:, trains]])
            donor_rows, donor_trains = np.nonzero(present[:, trains])
            if len(empty_rows) and len(donor_rows):
                # Of the same day if possible, so that a bad day stays bad.
                donor_days, days = log.day[donor_rows], log.day[rows[empty_rows]]
                first, end = np.searchsorted(donor_days, days), np.searchsorted(donor_days, days + 1)
                chosen = rng.integers(
                    np.where(first < end, first, 0), np.where(first < end, end, len(donor_rows))
                )
                empty = empty_rows, trains[empty_trains]
                source_rows[empty], source_trains[empty] = donor_rows[chosen], trains[donor_trains[chosen]]
        position = np.arange(len(chains.kind)) - chains.first_events[chains.train]
        cells = source_rows[:, chains.train], chains.first_events[source_trains][:, chains.train] + position
        filled = log.rows(rows)
        gaps = np.nonzero(~filled.present)
        for name in _OF_THE_JOURNEY:
            getattr(filled, name)[gaps] = getattr(log, name)[cells[0][gaps], cells[1][gaps]]
        self._relieve(log, filled, *cells)
        return filled, log.day[cells[0]]

    def _of_whole_cycles(self, present: Mask) -> Indices:
        """Hours that the records lack repeat those that they have, so that neighbours stay neighbours."""
        trains, cycles = np.arange(len(present)), np.arange(self._sibling.shape[1])
        planned, recorded = (
            np.bincount(self._cycle, each, len(cycles)) for each in (self._in_slot, self._in_slot & present)
        )
        shares = recorded / np.maximum(planned, 1)
        full = np.flatnonzero(shares >= _FULL_CYCLE * shares.max())
        like = np.where(np.isin(cycles, full), cycles, full[(cycles - full[0]) % len(full)])
        sibling = self._sibling[trains, like[self._cycle]]
        return np.where(~present & present[sibling], sibling, trains)

    def _relieve(self, log: Log, filled: Log, rows: Indices, events: Indices) -> None:
        """A stand-in that was overtaken, or closely followed, is so by the stand-in behind it too.

        One that had no recorded train ahead brings its knock-on delay along, and gets none on top.
        """
        network, pool, links = self._network, self._pool, links_between_trains(self._network)
        ahead, behind = network.processes.from_event[links], network.processes.to_event[links]
        stands_in = ~filled.present & log.present[rows, events]
        row, link = np.nonzero(stands_in[:, behind])
        if not len(link):
            return
        planned_s = network.durations_s(network.events.time_s)[links].astype(np.int64)
        like = np.unique(pool[behind] * (planned_s.max() + 1) + planned_s, return_inverse=True)[1]
        first, second = (row, ahead[link]), (row, behind[link])
        keys, wanted = ahead * len(links) + like, events[first] * len(links) + like[link]
        order = np.argsort(keys, kind="stable")
        twin = order[np.minimum(np.searchsorted(keys[order], wanted), len(links) - 1)]
        borrows = (keys[twin] == wanted) & stands_in[first]
        relief_s = np.where(borrows, log.relief_s[rows[first], twin], filled.relief_s[row, link])
        unexplained = np.tile(~np.isin(np.arange(len(pool)), behind), (len(log.day), 1))
        day, lacking = np.nonzero(~log.present[:, ahead])
        unexplained[day, behind[lacking]] = True
        filled.relief_s[row, link] = np.where(unexplained[rows[second], events[second]], CUT_S, relief_s)

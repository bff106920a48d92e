"""The fit of one model: its minimum times, and as many scenarios as are asked for."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil
from typing import NamedTuple, Self

import numpy as np

from railopt.config.settings import Settings
from railopt.maths.model.distributions import Seed, draw_disturbances
from railopt.maths.model.network import Floats, Indices, Labels, Network
from railopt.maths.model.validate import check_size
from railopt.night.fit.chains import Chains
from railopt.night.fit.headways import links_between_trains
from railopt.night.fit.log import Log, build_log
from railopt.night.fit.minima import minimum_times
from railopt.night.fit.replay import Replay
from railopt.night.fit.selection import Exclusion, select_runs
from railopt.night.problem.cycle import Cycle
from railopt.night.problem.matching import History
from railopt.night.problem.model import Model
from railopt.night.problem.step import on_the_step
from railopt.notices import Notice

_CYCLES_FOR_MEANS = 500


class Scenarios(NamedTuple):
    disturbances_s: Floats  # (rows, processes); a row is a day, or a cycle of a network that is given
    log: Log | None  # the recorded runs behind them, in the same rows
    source_day: Indices | None = None  # (rows, events): differs from the row's day where a train stands in


@dataclass(frozen=True, eq=False)
class Fit:
    """`replay` is None where there are no usable records, and all disturbances are the network's own."""

    model: Model  # with the final minima, and the fitted means as `mean_disturbance_s`
    replay: Replay | None = None
    exclusions: tuple[Exclusion, ...] = ()
    notices: tuple[Notice, ...] = ()

    @property
    def network(self) -> Network:
        return self.model.network

    @property
    def min_source(self) -> Labels:
        return self.model.min_source

    @cached_property
    def source(self) -> Labels:
        """Per process, where its disturbances come from."""
        source = np.full(len(self.network.processes), "assumed", dtype="U10")
        if self.replay is not None:
            source[self.replay.chains.process] = self.replay.durations.source
        return np.where(self.model.disturbance_given, "configured", source)

    def draw(self, cycles: int, seed: Seed) -> Floats:
        """Rows of disturbances that hold so many cycles; negative where a train beats a fitted minimum."""
        return self.scenarios(cycles, seed).disturbances_s

    def scenarios(self, cycles: int, seed: Seed, days: Indices | None = None) -> Scenarios:
        """Draw from all recorded days, or from the given ones."""
        network, replay = self.network, self.replay
        rows = ceil(cycles / self.model.cycles_per_row)
        check_size(network, rows)
        if replay is None:
            return Scenarios(draw_disturbances(network, rows, seed), None)
        chains, given = replay.chains, self.model.disturbance_given
        replayed = replay.draw(rows, replay.log.days if days is None else days, np.random.default_rng(seed))
        recorded_s = np.zeros((rows, len(given)))
        supplements_s = chains.planned_s - network.processes.min_s[chains.process]
        recorded_s[:, chains.process] = replayed.excess_s + supplements_s
        entries = chains.process[chains.is_first]
        recorded_s[:, entries] = np.maximum(recorded_s[:, entries], 0)
        recorded_s[:, links_between_trains(network)] = replayed.log.relief_s
        if given.any():
            # Another stream than the replay's, so that the two are independent.
            recorded_s[:, given] = draw_disturbances(network, rows, [*np.ravel(seed).tolist(), 1])[:, given]
        return Scenarios(recorded_s, replayed.log, replayed.source_day)

    def slowest(self) -> Self:
        """The same network, with all that the records hide as slow as they leave plausible."""
        if self.replay is None:
            return self
        return replace(self, replay=replace(self.replay, durations=self.replay.durations.slowest()))

    def refitted(self, days: Indices, seed: int, near: "Fit | None" = None) -> Self:
        """The same network, with disturbances from those days alone.

        It is far quicker from a fit that is `near`, which then says where in its interval a time is likely.
        """
        if (replay := self.replay) is None:
            return self
        start = near.replay.durations if near and near.replay else None
        return replace(
            self, replay=Replay.of(replay.assumed, replay.chains, replay.log.on_days(days), seed, start)
        )


def fit_disturbances(model: Model, history: History | None, settings: Settings) -> Fit:
    """Fit the model to its history, within the window, days and hours of the settings."""
    fit = _fitted(model, history, settings)
    model, notices = on_the_step(fit.model)  # Only the final minima show whether that can be done.
    return replace(fit, model=model, notices=(*fit.notices, *notices))


def _fitted(model: Model, history: History | None, settings: Settings) -> Fit:
    if history is None:
        return Fit(model)
    selection = select_runs(model, history, settings)
    if selection.events.is_empty():
        return Fit(model, None, selection.exclusions, selection.notices)
    chains = Chains.of(model)
    log = build_log(model, chains, selection.events, settings.time_rounding == "down", history.coarseness_s)
    replay = Replay.of(model, chains, log, settings.seed)
    min_s, min_source = minimum_times(model, chains, replay.durations, log)
    bounded = replace(model, network=model.network.with_processes(min_s=min_s), min_source=min_source)
    return _with_means(Fit(bounded, replay, selection.exclusions, selection.notices), settings.seed)


def _with_means(fit: Fit, seed: int) -> Fit:
    """State the fitted means in the network, for studies that try other shapes and for export."""
    assert fit.replay is not None
    chains, means_s = fit.replay.chains, fit.draw(_CYCLES_FOR_MEANS, seed).mean(axis=0)
    in_slots_s = np.bincount(chains.slot_event, means_s[chains.process]) / np.maximum(
        np.bincount(chains.slot_event), 1
    )
    means_s[chains.process] = np.maximum(in_slots_s[chains.slot_event], 0)
    means_s = np.where(
        np.isin(fit.source, ("assumed", "configured")), fit.network.processes.mean_disturbance_s, means_s
    )
    return replace(
        fit, model=replace(fit.model, network=fit.network.with_processes(mean_disturbance_s=means_s))
    )


class CycleFit:
    """A fit as the paper sees it: one cycle of the slots, and disturbances for cycle after cycle."""

    def __init__(self, fit: Fit) -> None:
        self._fit, self.cycle = fit, Cycle.of(fit.model)
        self.network = self.cycle.model.network

    def draw(self, cycles: int, seed: Seed) -> Floats:
        """Disturbances (cycles, processes); negative where a train beats a fitted minimum."""
        check_size(self.network, cycles)
        if self._fit.replay is None:
            return draw_disturbances(self.network, cycles, seed)
        return self.cycle.disturbances_s(self._fit.draw(cycles, seed))[:cycles]

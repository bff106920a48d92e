"""The timetable of each option, and how an earlier night's stands beside them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from math import nan
from typing import NamedTuple

import numpy as np

from railopt.config.settings import Settings
from railopt.errors import InfeasibleError, some
from railopt.maths.model.network import Floats
from railopt.maths.model.travel import Demand, Trips
from railopt.maths.model.verify import delay_limit_violations, violations
from railopt.maths.optimize.options import DEFAULT_RESPONSE, FOR_FELT_TIME, OPTIONS, Aims, Objective
from railopt.maths.optimize.solve import NIGHTLY_GAP, Solution, optimize_options
from railopt.maths.simulate.propagate import Simulation
from railopt.night.advice.verdict import (
    HEADROOMS_PLANNED,
    LIMIT_LENIENCE,
    RESPONSE_DOUBT,
    headroom_s,
)
from railopt.night.problem.model import Model
from railopt.notices import Notice

# The solves that measure overfitting need only be near their optimum.
_ROUGH_GAP = 1e-2
# Their limits promise to do no harm, so they can be made to keep that promise at a higher response.
_HARMLESS = ("passengers", "no_station_worse", "few_changes")


class Found(NamedTuple):
    times_s: Floats
    optimality_gap: float


class Drawer:
    """Draws up the options of one fitted model, on the disturbances `seen_s`."""

    def __init__(
        self, model: Model, settings: Settings, aims: Aims, seen_s: Floats, possible_response: float = 0
    ) -> None:
        self._model, self._settings, self._aims, self._seen_s = model, settings, aims, seen_s
        self._simulation = Simulation(model.network, seen_s)
        self._reference_delays_s = self._delays_s(model.network.events.time_s, 0)
        self._felt_time = Objective.of(self._simulation, "passengers", aims).cost
        self._gap = nightly_gap(settings)
        self._options = [option for option in OPTIONS if option in (settings.aim, *settings.options)]
        is_stated = settings.response is not None
        doubted = max(aims.response, possible_response) + RESPONSE_DOUBT
        self.highest_response = aims.response if is_stated else min(doubted, 1)
        self.made_safe: dict[str, Aims] = {}  # the options that gave way, and what for
        self.optima = self._solve(model, self._options, aims, seen_s, self._gap)
        if settings.aim not in self.optima:
            raise InfeasibleError(
                f"no timetable meets both the rules and the limits of the aim {settings.aim}"
            )

    def timetables(self, overfit: Mapping[str, Floats] | None = None) -> dict[str, Found]:
        """The optima. One that may do harm gives way to one that is optimised to be safe.

        That allows for the `overfit` which it will be charged, as a share of the delay in each scope.
        """
        delay_s = float((self._model.network.weight_shares() * self._reference_delays_s).sum())
        charged = max((each[0] for option, each in (overfit or {}).items() if option in _HARMLESS), default=0)
        margin_s = HEADROOMS_PLANNED * headroom_s(delay_s) + charged * delay_s
        found = {option: Found(each.times_s, each.optimality_gap) for option, each in self.optima.items()}
        risky = [
            option
            for option in _HARMLESS
            if option in found and self._may_harm(found[option].times_s, margin_s)
        ]
        if not risky:
            return found
        wary = replace(self._aims, response=self.highest_response, margin_s=margin_s)
        solved = {
            option: each
            for option, each in self._solve(self._model, risky, wary, self._seen_s, self._gap).items()
            # The solver gives up a margin that is out of reach.
            if each.optimized_mean_delay_s <= delay_s - margin_s / HEADROOMS_PLANNED
        }
        safe_s = {
            option: each.times_s
            for option, each in found.items()
            if option in _HARMLESS and option not in risky
        }
        safe_s |= {option: each.times_s for option, each in solved.items()}
        for option in solved:
            # The others meet the limits of `passengers` too, and may now be better at its aim.
            rivals_s = list(safe_s.values()) if option == "passengers" else [safe_s[option]]
            safer = min(
                (self.scored(option, each) for each in rivals_s), key=lambda each: each.optimality_gap
            )
            if self._is_worth_its_safety(option, safer.times_s, found[option].times_s, safe_s):
                found[option], self.made_safe[option] = safer, wary
        return found

    def roughly(self, disturbances_s: Floats) -> dict[str, Floats]:
        # A limit on delay that the whole history meets may be out of reach on half of it.
        model = replace(self._model, network=replace(self._model.network, delay_limits=()))
        solutions = self._solve(model, self._options, self._aims, disturbances_s, max(self._gap, _ROUGH_GAP))
        return {option: solution.times_s for option, solution in solutions.items()}

    def scored(self, option: str, times_s: Floats) -> Found:
        """Any timetable, with its gap to the option's bound."""
        if option == "punctuality":  # Its bound is that of a stand-in, made for the optimum alone.
            return Found(times_s, nan)
        best, shifts_s = self.optima[option], times_s - self._model.network.events.time_s
        cost = Objective.of(self._simulation, option, best.aims).cost
        value_s = cost.at(shifts_s, self._delays_s(times_s, best.aims.response))
        return Found(times_s, 1 - best.lower_bound_s / value_s if value_s > best.lower_bound_s else 0.0)

    def broken_rules(self, option: str, times_s: Floats) -> list[str]:
        """Those that an earlier timetable breaks with tonight's minimum times and days."""
        network, best = self._model.network, self.optima[option]
        delays_s = self._delays_s(times_s, best.aims.response) / (1 + LIMIT_LENIENCE)
        limits = delay_limit_violations(network, delays_s, self._reference_delays_s)
        return violations(network, times_s, best.step_s) + limits

    def notices(self) -> Iterator[Notice]:
        common = self.optima[self._settings.aim].notices
        yield from common
        for option, solution in self.optima.items():
            own = (each for each in solution.notices if each not in common)
            yield from (replace(each, message=f"{option}: {each.message}") for each in own)
        if missing := [option for option in self._options if option not in self.optima]:
            yield Notice(
                "option_left_out", f"No timetable meets both the rules and the limits of {some(missing)}."
            )

    def _solve(
        self, model: Model, options: Sequence[str], aims: Aims, disturbances_s: Floats, gap: float
    ) -> dict[str, Solution]:
        limit_s = self._settings.time_limit_s
        return optimize_options(
            model.network, disturbances_s, options, aims, step_s=model.step_s, gap=gap, time_limit_s=limit_s
        )

    def _delays_s(self, times_s: Floats, response: float) -> Floats:
        delays_s: Floats = self._simulation.delays_s(times_s, response).mean(axis=0)
        return delays_s

    def _changes_s(self, times_s: Floats, response: float) -> tuple[float, float]:
        """In mean delay and in felt time."""
        network, felt = self._model.network, self._felt_time
        later_s = self._delays_s(times_s, response) - self._reference_delays_s
        felt_s = felt.at(times_s - network.events.time_s, later_s) - felt.base_s
        return float((network.weight_shares() * later_s).sum()), felt_s

    def _may_harm(self, times_s: Floats, margin_s: float) -> bool:
        changes_s = self._changes_s(times_s, self.highest_response)
        return any(changes_s) and max(changes_s) > -margin_s

    def _is_worth_its_safety(
        self, option: str, times_s: Floats, optimum_s: Floats, safe_s: Mapping[str, Floats]
    ) -> bool:
        """`passengers` also shows what can be won, so it gives up no more than it adds to `few_changes`."""
        aim = int(option in FOR_FELT_TIME)
        safer, optimum, simpler = (
            self._changes_s(each, self._aims.response)[aim]
            for each in (times_s, optimum_s, safe_s.get("few_changes", times_s))
        )
        has_stand_in = option == "passengers" and "few_changes" in safe_s
        return safer < ((optimum + simpler) / 2 if has_stand_in else 0)


def nightly_gap(settings: Settings) -> float:
    return settings.gap if "gap" in settings.model_fields_set else NIGHTLY_GAP


def aims_of(model: Model, settings: Settings, demand: Sequence[Demand] | None) -> tuple[Aims, list[Notice]]:
    network, notices = model.network, []
    trips = Trips.of(network, model.stops, demand)
    if demand is not None and not trips.passengers.any():
        trips = Trips.of(network, model.stops)
        message = "No train here serves any passenger of the demand table, so all trips weigh the same."
        notices.append(Notice("demand_unserved", message))
    elif demand and (unserved := [demand[row] for row in trips.unserved if demand[row].passengers]):
        pairs = some(f"{row.from_station}-{row.to_station}" for row in unserved)
        message = f"No direct train here serves {len(unserved)} row(s) of the demand table: {pairs}."
        notices.append(Notice("demand_unserved", message, "note"))
    # A station is one in each part, as in the tables.
    part = np.zeros(len(network.events), dtype=np.int64)
    for number, each in enumerate(model.parts):
        part[each.events] = number
    response = DEFAULT_RESPONSE if settings.response is None else settings.response
    stations = np.char.add(network.events.station, np.char.mod(" (%d)", part))
    aims = Aims(
        response, settings.lateness_weight, settings.punctual_s, settings.travel_time_weight, trips, stations
    )
    return aims, notices

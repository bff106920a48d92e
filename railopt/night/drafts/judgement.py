"""A draft beside the reference, on the days and by the verdict that the options get.

Mean delay and punctuality are those of each timetable's own events. Trips, and whether the draft is clearly
better, go *like for like*: by the stops and trips that both have, so that leaving one out gains nothing.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from math import hypot, nan
from typing import NamedTuple

import numpy as np

from railopt.config.settings import Settings
from railopt.maths.model.network import Floats, Mask
from railopt.maths.simulate.propagate import Simulation
from railopt.night.advice.choice import Candidate
from railopt.night.advice.propose import Proposal
from railopt.night.advice.verdict import (
    Effects,
    Verdict,
    forward_objection,
    harm,
    trust_in,
    verdict,
)
from railopt.night.day.day import Day
from railopt.night.drafts.carry import Carried
from railopt.night.drafts.conflicts import Conflict, draft_conflicts
from railopt.night.drafts.differences import Differences, account_of, lacking, objections_to
from railopt.night.drafts.drafted import Drafted
from railopt.night.evidence import check
from railopt.night.evidence.figures import EventSums, Figures, by_station, measured, ratio
from railopt.night.evidence.forward import ForwardTest
from railopt.night.evidence.judge import Comparison, Judge, charged
from railopt.night.evidence.trial import Estimate, Operation, Trial

_UNKNOWN = Figures(nan, nan, nan, nan)
# A gain's interval widens by this much of the share that is borrowed.
_DOUBT_OF_THE_BORROWED = 0.15
# With this much in common with an option that failed its test forward in time, a draft fails too.
_FOLLOWS = 0.8


@dataclass(frozen=True, eq=False)
class Judgement:
    drafted: Drafted
    candidate: Candidate  # with the draft's times on the reference's events, where it has them
    whole: Differences
    parts: list[Differences]
    conflicts: list[Conflict]
    account: str  # of the differences, in words
    is_like_an_option: bool  # it only shifts whole slots, and passes their check on every date


class _Scope(NamedTuple):
    today: Mask
    own: Mask
    reference: Comparison


def judge_drafted(drafted: Drafted, day: Day, proposal: Proposal) -> Judgement:
    judging = _Judging(drafted, day, proposal)
    model, aim = proposal.fit.model, proposal.aim
    masks = {(part.corridor, part.direction): part.events for part in drafted.model.parts}
    nowhere = np.zeros_like(drafted.model.stops)
    scopes = [_Scope(np.ones_like(model.stops), ~nowhere, aim.whole.plain)] + [
        _Scope(part.events, masks.get((part.corridor, part.direction), nowhere), effects.plain)
        for part, effects in zip(model.parts, aim.parts, strict=True)
    ]
    trust = trust_in(proposal.bases, model.network.events.weight)
    *alike, trusted = judging.like_for_like(
        [*(each.today for each in scopes), trust.events], day.area.settings.seed
    )
    differences = list(map(judging.differences, scopes, alike))
    whole, *parts = map(judging.in_full, scopes, alike, differences)

    conflicts = draft_conflicts(drafted, day, model, judging.carried)
    objections = list(objections_to(conflicts, differences[0]))
    if not whole.plain.events_moved:
        objections.append("It has the same times as the reference.")
    else:
        found = verdict(drafted.name, trust, _as_moved(alike[0]), _as_moved(trusted), (), 0, proposal.rivals)
        if not found.recommended:
            objections.append(("Like for like: " if any(differences[0][:4]) else "") + str(found.reason))
        elif (
            last := harm(whole.plain) or harm(whole.cautious) or judging.forward_objection(day.area.settings)
        ):
            objections.append(last)
    account = account_of(differences[0])
    reason = " ".join(filter(None, (" ".join(objections) or trust.caveat, account))) or None
    candidate = Candidate(drafted.name, judging.times_s, nan, whole, parts, Verdict(not objections, reason))
    return Judgement(
        drafted, candidate, differences[0], differences[1:], conflicts, account, judging.is_like_an_option
    )


class _Judging:
    def __init__(self, drafted: Drafted, day: Day, proposal: Proposal) -> None:
        self._drafted, self._proposal, self._model = drafted, proposal, proposal.fit.model
        log = proposal.fit.replay.log if proposal.fit.replay else None
        self.carried = Carried(drafted, day, self._model, proposal.judged_s, log)
        self._is_kept = drafted.is_kept(self._model)
        self._same = drafted.same_event[self._is_kept]
        self._stays = np.zeros_like(self._model.stops)
        self._stays[self._same] = True
        self.times_s = self._model.network.events.time_s.copy()
        self.times_s[self._same] = drafted.model.network.events.time_s[self._is_kept]
        shifts_s, model = self.times_s - self._model.network.events.time_s, self._model
        self.is_like_an_option = bool(
            len(self._same) + 1 == len(shifts_s) == len(self._is_kept)  # Each has a clock besides.
            and (shifts_s == shifts_s[model.slot_event] * model.in_slot).all()
            and not check.conflicts(day, model, self.times_s, may_take_longer=True)
        )
        weights = drafted.model.network.events.weight.copy()
        weights[self._is_kept] = self._model.network.events.weight[self._same]
        self._network = drafted.model.network.with_events(weight=weights)
        self._delays_s = cache(self._own_delays_s)
        self._sums = cache(lambda response: EventSums.of(self._delays_s(response), proposal.aims.punctual_s))
        assert proposal.aims.trips is not None
        self._trips = proposal.aims.trips
        self._trip_stays = self._stays[self._trips.origin] & self._stays[self._trips.destination]
        trips = replace(self._trips, passengers=self._trips.passengers * self._trip_stays)
        self._aims = replace(proposal.aims, trips=trips)

    def like_for_like(self, scopes: list[Mask], seed: int) -> list[Effects]:
        """The scopes are the whole, its parts, and the events that can be trusted."""
        judge = Judge(self._proposal.fit, [each & self._stays for each in scopes], self._aims, seed)
        self._row_day = np.unique(judge.row_day, return_inverse=True)[1]
        option, share = self._followed()
        overfit = share * np.array(
            [each.plain.overfit for each in (option.whole, *option.parts, option.whole)]
        )
        responses = [each.response for each in option.whole]
        compared = {
            each: judge.compare(self.times_s, each, overfit, partial(self._operate, each))
            for each in set(responses)
        }
        return list(map(Effects, *(compared[each] for each in responses)))

    def forward_objection(self, settings: Settings) -> str | None:
        option, share = self._followed()
        if share >= _FOLLOWS and option.forward and (objection := forward_objection(option.forward)):
            return f"It follows {option.option}. {objection}"
        test = ForwardTest(self._proposal.fit, [self._stays], self._aims, settings)
        forward = test.of_draft(partial(self._operate, self._aims.response))
        return forward_objection(forward) if forward else None

    def _operate(self, response: float, trial: Trial) -> Operation:
        if self.is_like_an_option:
            return trial.run(self.times_s, response)
        own_s = self.carried.simulation(trial.disturbances_s).delays_s(self._network.events.time_s, response)
        delays_s = np.zeros((len(own_s), len(self._stays)))
        delays_s[:, self._same] = own_s[:, self._is_kept]
        return trial.operation(self.times_s, delays_s)

    def _own_delays_s(self, response: float) -> Floats:
        simulation = self.carried.simulation(self._proposal.judged_s)
        return simulation.delays_s(self._network.events.time_s, response)

    @cached_property
    def _todays_delays_s(self) -> Floats:
        return Simulation(self._model.network, self._proposal.judged_s).reference_delays_s

    def _daily_errors(self, scope: _Scope, response: float) -> Floats:
        """Each day's share in the error of the gain. It is larger where the trains are not the same."""
        sides = (
            (self._model.network, scope.today, self._todays_delays_s),
            (self._network, scope.own, self._delays_s(response)),
        )
        before_s, after_s = (
            delays_s[:, events] @ network.events.weight[events] for network, events, delays_s in sides
        )
        excess = before_s / (before_s.sum() or 1) - after_s / (after_s.sum() or 1)
        return np.bincount(self._row_day, excess).astype(np.float64)

    def _followed(self) -> tuple[Candidate, float]:
        """The option whose changes it shares most, and how far. So far it too knows the days optimised."""
        network = self._model.network
        processes = network.processes
        both = processes.along_trains() & self._stays[processes.from_event] & self._stays[processes.to_event]

        def changes_s(times_s: Floats) -> Floats:
            return network.durations_s(times_s)[both] - network.durations_s(network.events.time_s)[both]

        def share(option: Candidate) -> float:
            own_s, their_s = changes_s(self.times_s), changes_s(option.times_s)
            return max(float(own_s @ their_s / (max(own_s @ own_s, their_s @ their_s) or 1)), 0)

        nearest = max((self._proposal.aim, *self._proposal.options), key=share)
        return nearest, share(nearest)

    def differences(self, scope: _Scope, alike: Effects) -> Differences:
        drafted, model, network = self._drafted, self._model, self._network
        hosted = {host.train for host in drafted.hosts.values()}
        has_host = {journey.train for journey in drafted.hosts}
        added, stops_added = lacking(drafted.model, scope.own, self._is_kept, has_host)
        dropped, stops_dropped = lacking(model, scope.today, self._stays, hosted)
        processes = network.processes
        own = processes.along_trains() & scope.own[processes.to_event]
        planned_s = network.durations_s(network.events.time_s)[own]
        passengers = self._trips.passengers * scope.today[self._trips.destination]
        return Differences(
            added,
            dropped,
            stops_added,
            stops_dropped,
            ratio(planned_s[self.carried.borrowed[processes.to_event[own]]].sum(), planned_s.sum()),
            ratio(passengers[~self._trip_stays].sum(), passengers.sum()),
            alike.plain.gain.value if alike.plain.stations else nan,
        )

    def in_full(self, scope: _Scope, alike: Effects, differences: Differences) -> Effects:
        """With the delay of all of each timetable's events, and those that come or go counted as moved."""
        new, gone = scope.own & ~self._is_kept, scope.today & ~self._stays
        events, slot = self._network.events, self._drafted.model.pattern
        assert slot is not None
        is_new = new & (self._drafted.same_event < 0) & (events.station != "")
        names = np.where(slot.slot == "", events.train, slot.slot)
        others = len(set(zip(names[is_new], events.station[is_new], events.kind[is_new], strict=True)))
        others += len(np.unique(self._model.slot_event[gone & (self._model.network.events.station != "")]))
        if not others:
            return alike
        return Effects(*(self._in_full(scope, each, differences, others) for each in alike))

    def _in_full(self, scope: _Scope, alike: Comparison, differences: Differences, others: int) -> Comparison:
        network, sums, today = self._network, self._sums(alike.response), scope.reference
        events = measured(network, scope.own)
        own = {name: sums.figures(network, at) for name, at in by_station(network, events).items()}
        stations = {}
        # Those that only one timetable has come last, and are never the worst.
        for name in sorted(
            today.stations | own, key=lambda name: name not in own or name not in today.stations
        ):
            before, after = today.stations.get(name, (_UNKNOWN,))[0], own.get(name, _UNKNOWN)
            stations[name] = before, after if before is _UNKNOWN else charged(before, after, alike.overfit)
        figures = charged(today.reference, sums.figures(network, events), alike.overfit)
        gain = 1 - ratio(figures.mean_delay_s, today.reference.mean_delay_s)
        doubt = hypot(alike.gain.doubt, _DOUBT_OF_THE_BORROWED * differences.borrowed_share)
        errors = (1 - gain) * self._daily_errors(scope, alike.response)
        return replace(
            alike,
            reference=today.reference,
            proposal=figures,
            stations=stations,
            gain=Estimate(gain, errors, alike.gain.days, doubt),
            events_moved=alike.events_moved + others,
        )


def _as_moved(effects: Effects) -> Effects:
    """An added train changes a timetable in which no time moves."""
    return Effects(*(replace(each, events_moved=1) for each in effects))

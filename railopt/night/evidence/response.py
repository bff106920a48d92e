"""How much of added planned time trains use up, as the history's own changes of plan show it.

Each run or dwell of a train is compared with itself before the change. A train that ends it on time may
have idled, so it shows only an upper limit. Planners add time where they expect trouble, so what unchanged
trains lost on the same section and days is taken off.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from math import ceil, hypot, sqrt
from typing import NamedTuple, TypeVar

import numpy as np

from railopt.maths.model.network import Floats, Indices, Mask, Network
from railopt.maths.optimize.options import DEFAULT_RESPONSE
from railopt.night.evidence.changes import PlanChange
from railopt.night.fit.chains import Chains
from railopt.night.fit.log import Log

# The standard deviation of the response from line to line, as far as anyone knows.
_SPREAD = 0.25
# A train that ends less late than this may still have aimed at its planned time.
_NEARLY_ON_TIME_S = 15
# A section gets this much slower or faster from one half-year to the next, whatever the plan.
_DRIFT_S = 4
_LEAST_LATE_ENDS = 10
_REACH_S = 300
_MOST_TRAINS, _MOST_SECTIONS, _MOST_OTHER_SECTIONS = 60, 60, 12
_Z = 1.96

_Item = TypeVar("_Item")
_Place = tuple[str, str, str]  # run or dwell, and its two stations


class Slowdown(NamedTuple):
    """How much longer one section or stop took after a change."""

    day: int  # the last that it rests on
    events: Indices
    added_s: float
    longer_s: float
    error_s: float
    place: _Place


class Response(NamedTuple):
    value: float
    low: float
    high: float


def response_from(slowdowns: Sequence[Slowdown]) -> Response:
    """The slope of time used on time added, shrunk to the default as far as it is uncertain.

    Places that disagree by more than their errors count more alike (DerSimonian and Laird 1986). Else one
    that changes often, such as the run into a terminus, would speak for the whole line.
    """
    precision, total = _SPREAD**-2, DEFAULT_RESPONSE * _SPREAD**-2
    if slowdowns:
        places = list(dict.fromkeys(each.place for each in slowdowns))
        place = [places.index(each.place) for each in slowdowns]
        own = np.array(
            [((each.added_s / each.error_s) ** 2, each.longer_s / each.added_s) for each in slowdowns]
        )
        weights = np.bincount(place, own[:, 0]).astype(np.float64)
        shares = np.bincount(place, own.prod(axis=1)) / weights
        excess = weights @ (shares - np.average(shares, weights=weights)) ** 2 - (len(places) - 1)
        if len(places) > 1 and excess > 0:
            weights = 1 / (1 / weights + excess / (weights.sum() - weights @ weights / weights.sum()))
        precision, total = precision + weights.sum(), total + float(weights @ shares)
    value, margin = total / precision, _Z / sqrt(precision)
    # A slope far outside 0 to 1 is no reason for an interval of no width.
    value = min(max(value, 0), 1)
    return Response(float(value), float(max(value - margin, 0)), float(min(value + margin, 1)))


def slowdowns(network: Network, chains: Chains, log: Log, change: PlanChange) -> Iterator[Slowdown]:
    """One for each section or stop, and amount, by which the change lengthened the plan."""
    added_s = np.diff(change.new_s - change.old_s, prepend=0)
    stations, before, after = network.events.station, change.before, change.after
    lengthened: defaultdict[tuple[_Place, float], list[int]] = defaultdict(list)
    unchanged: defaultdict[_Place, list[int]] = defaultdict(list)
    for event in np.flatnonzero(
        change.alike & np.isin(chains.kind, ("run", "dwell")) & (added_s >= 0)
    ).tolist():
        place = chains.kind[event], stations[event - 1], stations[event]
        (lengthened[place, added_s[event]] if added_s[event] else unchanged[place]).append(event)

    @cache
    def shift(events: tuple[int, ...], spare_s: float = 0) -> tuple[float, float] | None:
        return _shift_s(log, np.array(events), before, after, spare_s)

    last_day = int(log.day[after.any(axis=1)].max(initial=change.day))
    for place, amount_s in sorted(lengthened, key=lambda key: -key[1] * len(lengthened[key]))[
        :_MOST_SECTIONS
    ]:
        if (own := shift(_some_of(lengthened[place, amount_s]))) is None:
            continue
        # A bad season slows the slowest runs most, so the controls must show no more than these trains do.
        spare_s = amount_s * (1 - DEFAULT_RESPONSE)
        control = shift(_some_of(unchanged[place]), spare_s) if place in unchanged else None
        if control is None:
            # The season at least shows on the other sections.
            others = _some_of([each for each in unchanged if each[0] == place[0]], _MOST_OTHER_SECTIONS)
            control = _common_shift_s(
                [found for each in others if (found := shift(_some_of(unchanged[each])))]
            )
        error_s = hypot(own[1], control[1], _DRIFT_S)
        events = np.array(lengthened[place, amount_s])
        yield Slowdown(last_day, events, float(amount_s), own[0] - control[0], error_s, place)


def _some_of(items: list[_Item], most: int = _MOST_TRAINS) -> tuple[_Item, ...]:
    return tuple(items[:: ceil(len(items) / most) or 1])


def _common_shift_s(shifts_s: list[tuple[float, float]]) -> tuple[float, float]:
    """Their weighted mean, drawn to 0 where they say little."""
    weights = [1 / hypot(error_s, _DRIFT_S) ** 2 for _, error_s in shifts_s]
    precision = sum(weights) + (2 * _DRIFT_S) ** -2
    total = sum(weight * shift_s for weight, (shift_s, _) in zip(weights, shifts_s, strict=True))
    return total / precision, precision**-0.5


def _shift_s(
    log: Log, events: Indices, before: Mask, after: Mask, spare_s: float
) -> tuple[float, float] | None:
    """By how much the processes into these events got longer, and the standard error (Gehan 1965).

    Two days of one train can be ranked if the slower one is more than a limit. The shift is the one that
    makes the days after the change win as often as they lose.
    """
    old_s, old_shown = _durations_s(log, events, before, _NEARLY_ON_TIME_S)
    new_s, new_shown = _durations_s(log, events, after, _NEARLY_ON_TIME_S + spare_s)
    if min(old_shown.sum(), new_shown.sum()) < _LEAST_LATE_ENDS:
        return None
    longer_s = new_s[None] - old_s[:, None]
    is_pair = ~np.isnan(longer_s)
    may_win, may_lose = is_pair & new_shown[None], is_pair & old_shown[:, None]
    shifts_s = np.arange(-_REACH_S, _REACH_S + 1)
    wins, losses = (
        np.bincount(
            np.clip(longer_s[each] + _REACH_S + 1, 0, len(shifts_s)).astype(np.int64),
            minlength=len(shifts_s) + 1,
        ).cumsum()[:-1]
        for each in (may_win, may_lose)
    )
    behind = losses - (may_win.sum() - wins)  # rises with the shift
    shift_s = float(np.interp(0, behind, shifts_s))
    scores = (may_win & (longer_s > shift_s)).sum(axis=2) - (may_lose & (longer_s < shift_s)).sum(axis=2)
    # A day's trains share their luck.
    margin = _Z * sqrt(sum((scores.sum(axis=side) ** 2).sum() for side in (0, 1)))
    if not behind[0] < -margin <= margin < behind[-1]:
        return None
    return shift_s, float(np.ptp(np.interp((-margin, margin), behind, shifts_s))) / (2 * _Z)


def _durations_s(log: Log, events: Indices, counted: Mask, on_time_s: float) -> tuple[Floats, Mask]:
    """Arrays (rows, events): each duration or its upper limit, and whether it is the duration."""
    rows = np.flatnonzero(counted[:, events].any(axis=1))
    ends, starts = np.ix_(rows, events), np.ix_(rows, events - 1)
    start_s = log.earliest_s[starts] + log.resolution_s[starts] / 2
    earliest_s, resolution_s = log.earliest_s[ends], log.resolution_s[ends]
    early_s = np.maximum(log.planned_s[ends] + on_time_s, log.held_until_s[ends]) - earliest_s
    limit_s = earliest_s + np.ceil(early_s / resolution_s) * resolution_s
    # Ranks of times in whole minutes would give a shift in whole minutes, so each is spread over its minute.
    within = np.random.default_rng(rows[:1]).random(earliest_s.shape)
    durations_s = np.where(early_s > 0, limit_s, earliest_s + within * resolution_s) - start_s
    durations_s[~counted[ends]] = np.nan
    return durations_s, (early_s <= 0) & ~np.isnan(durations_s)

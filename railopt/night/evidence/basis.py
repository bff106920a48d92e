"""What the fit of each part rests on: how many records, whether they drift, and the backtest."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from railopt.maths.model.network import Floats, Indices, Mask, Network
from railopt.night.evidence.backtest import Backtest, backtest
from railopt.night.evidence.figures import EventSums, Figures, figures_of, measured, ratio
from railopt.night.evidence.own_plan import OwnPlan, own_plans
from railopt.night.fit.fitted import Fit
from railopt.night.problem.model import Part

_RECENT_DAYS = 28
_LEAST_DAYS_FOR_DRIFT = 5


class Support(NamedTuple):
    days: int
    runs: int
    resolution_s: float | None  # the commonest
    assumed_share: float  # of the planned running time, with disturbances that do not come from records


class Drift(NamedTuple):
    """The last four weeks beside the days before."""

    recent_dates: list[date]
    earlier_days: int
    recent: Figures
    earlier: Figures
    chance_s: float  # the standard error of the difference in mean delay
    is_replanned: bool = False  # most earlier runs had another plan than today's


@dataclass(frozen=True, eq=False)
class Basis:
    part: Part
    support: Support
    disrupted_share: float  # of the measured delay, in runs that were cancelled or disrupted
    backtest: Backtest | None
    drift: Drift | None
    own_plan: OwnPlan | None = None


def bases(fit: Fit, disruption_s: float, seed: int) -> list[Basis]:
    backtests, parts = backtest(fit, disruption_s, seed), fit.model.parts
    drifts, on_own_plan = {}, own_plans(fit, disruption_s, seed)
    if fit.replay is not None:
        log, delays_s = fit.replay.log, fit.replay.log.delay_s
        for part in parts:
            events = measured(fit.network, part.events)
            if found := drift(fit.network, log.day, delays_s, events):
                earlier = np.ix_(log.day <= log.day.max() - _RECENT_DAYS, events)
                is_replanned = 2 * log.same_plan[earlier].sum() < log.present[earlier].sum()
                drifts[part] = found._replace(is_replanned=bool(is_replanned))
    return [
        Basis(
            part,
            support(fit, part.events),
            _disrupted_share(fit, part),
            backtests.get(part),
            drifts.get(part),
            on_own_plan.get(part),
        )
        for part in parts
    ]


def support(fit: Fit, events: Mask) -> Support:
    network = fit.network
    runs = (network.processes.kind == "run") & events[network.processes.to_event]
    running_s = network.durations_s(network.events.time_s)[runs]
    is_assumed = np.isin(fit.source[runs], ("assumed", "configured"))
    assumed_share = float(running_s[is_assumed].sum() / running_s.sum()) if running_s.any() else 1.0
    if fit.replay is None:
        return Support(0, 0, None, assumed_share)
    log = fit.replay.log
    # A train may come from beyond the events.
    present = log.present[:, events & (fit.replay.chains.is_first | ~np.roll(events, 1))]
    resolutions_s = log.resolution_s[:, events][~np.isnan(log.logged_s[:, events])].astype(np.int64)
    return Support(
        len(np.unique(log.day[present.any(axis=1)])),
        int(present.sum()),
        float(np.bincount(resolutions_s).argmax()) if len(resolutions_s) else None,
        assumed_share,
    )


def drift(network: Network, day: Indices, delays_s: Floats, events: Indices) -> Drift | None:
    """From recorded delays (rows, events), if there are enough days on both sides."""
    own_s, weights = delays_s[:, events], network.events.weight[events]
    counted = (~np.isnan(own_s) * weights).sum(axis=1)
    own_s, day, counted = own_s[counted > 0], day[counted > 0], counted[counted > 0]
    days, position = np.unique(day, return_inverse=True)
    is_recent = days > days.max(initial=0) - _RECENT_DAYS
    recent_days, earlier_days = int(is_recent.sum()), int((~is_recent).sum())
    if min(recent_days, earlier_days) < _LEAST_DAYS_FOR_DRIFT:
        return None
    totals_s, counts = (np.bincount(position, each) for each in (np.nansum(own_s * weights, axis=1), counted))
    spread_s = (totals_s - ratio(totals_s.sum(), counts.sum()) * counts).std(ddof=1) / counts.mean()
    recent, earlier = (
        figures_of(network, events, EventSums.of(own_s[rows]))
        for rows in (is_recent[position], ~is_recent[position])
    )
    dates = days[is_recent].astype(np.dtype("datetime64[D]")).tolist()
    return Drift(dates, earlier_days, recent, earlier, spread_s * (1 / recent_days + 1 / earlier_days) ** 0.5)


def _disrupted_share(fit: Fit, part: Part) -> float:
    return sum(
        each.measured_delay_share or 0.0
        for each in fit.exclusions
        if (each.corridor, each.direction) == (part.corridor, part.direction)
        and each.reason in ("cancelled", "disrupted")
    )

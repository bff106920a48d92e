"""Compares the last weeks of the history with the time before."""

import numpy as np

from railopt.night.evidence.figures import DailyDelays, Row
from railopt.night.fit.fitted import Fit

_RECENT_DAYS = 28
_LEAST_DAYS = 5
_NOTABLE_CHANGE = 0.10


def drift(fit: Fit) -> list[Row]:
    """A row per direction with enough days of records on both sides."""
    if fit.replay is None:
        return []
    network, log = fit.network, fit.replay.log
    all_days = DailyDelays.of(log.day, log.delay_s)
    rows = []
    for direction in fit.model.directions:
        events = (fit.model.direction == direction) & (network.events.weight > 0)
        recorded = all_days.on(all_days.times[:, events].sum(axis=1) > 0)
        is_recent = recorded.days > recorded.days.max(initial=0) - _RECENT_DAYS
        if min(is_recent.sum(), (~is_recent).sum()) < _LEAST_DAYS:
            continue
        recent, earlier = (recorded.on(part).figures(network, events) for part in (is_recent, ~is_recent))
        chance_s = recorded.spread_s(network, events) * np.sqrt(1 / is_recent.sum() + 1 / (~is_recent).sum())
        change_s = abs(recent.mean_delay_s - earlier.mean_delay_s)
        dates = recorded.days[is_recent].astype(np.dtype("datetime64[D]")).tolist()
        rows.append(
            {
                "direction": direction,
                "recent_from": dates[0],
                "recent_to": dates[-1],
                "recent_days": len(dates),
                "earlier_days": int((~is_recent).sum()),
                "recent_mean_delay_s": recent.mean_delay_s,
                "earlier_mean_delay_s": earlier.mean_delay_s,
                "recent_punctuality": recent.punctuality,
                "earlier_punctuality": earlier.punctuality,
                "drifted": bool(change_s > max(_NOTABLE_CHANGE * earlier.mean_delay_s, 2 * chance_s)),
            }
        )
    return rows

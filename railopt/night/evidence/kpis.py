"""The before-and-after figures of a trial."""

from math import hypot

import numpy as np

from railopt.maths.model.network import Mask
from railopt.maths.simulate.evaluate import Evaluation
from railopt.night.evidence.figures import Row
from railopt.night.evidence.trial import Doubts, Trial

# Logged times hide what happens within their interval, and more days do not reveal it. This share of the
# interval is the doubt that it leaves in the mean delay saved.
_HIDDEN_BY_RESOLUTION = 0.03
# Even from exact records, the gain on railways with known disturbances is off by about a point or a second.
_LEAST_MARGIN, _LEAST_MARGIN_S = 0.01, 1.0


def direction_kpis(trial: Trial, events: Mask, doubts: Doubts, resolution_s: float | None, seed: int) -> Row:
    reference, proposed = trial.evaluations(events)
    overfit = doubts.overfit
    gain = trial.gain(events) - overfit
    margin = trial.margin(events, seed)
    if resolution_s and reference.mean_delay_s and trial.changes(events):
        unseen_s = max(_HIDDEN_BY_RESOLUTION * resolution_s, _LEAST_MARGIN_S)
        margin = hypot(margin, *doubts, _LEAST_MARGIN, unseen_s / reference.mean_delay_s)
    return _delay_kpis(reference, proposed, overfit) | {
        "reference_planned_travel_s": reference.planned_travel_s,
        "optimized_planned_travel_s": proposed.planned_travel_s,
        "reference_realised_travel_s": reference.realised_travel_s,
        "optimized_realised_travel_s": proposed.realised_travel_s + overfit * reference.mean_delay_s,
        "gain": gain,
        "gain_low": gain - margin,
        "gain_high": min(gain + margin, 1.0),
        "overfit": overfit,
    }


def station_kpis(trial: Trial, direction: str, events: Mask, overfit: float) -> list[Row]:
    stations = trial.network.events.station
    measured = events & (trial.network.events.weight > 0)
    return [
        {
            "direction": direction,
            "station": station,
            **_delay_kpis(*trial.evaluations(measured & (stations == station)), overfit),
        }
        for station in dict.fromkeys(stations[measured].tolist())
    ]


def _delay_kpis(reference: Evaluation, proposed: Evaluation, overfit: float) -> Row:
    """Overfitting is charged to the proposal as a share of the reference's delay and late arrivals."""

    def charged(before: float, after: float) -> float:
        return float(np.maximum(after - overfit * (1 - before), 0))

    return {
        "reference_mean_delay_s": reference.mean_delay_s,
        "optimized_mean_delay_s": proposed.mean_delay_s + overfit * reference.mean_delay_s,
        "reference_punctuality": reference.punctuality,
        "optimized_punctuality": charged(reference.punctuality, proposed.punctuality),
        "reference_punctuality_5min": reference.punctuality_5min,
        "optimized_punctuality_5min": charged(reference.punctuality_5min, proposed.punctuality_5min),
    }

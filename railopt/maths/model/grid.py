"""The step that planned times lie on."""

import numpy as np

from railopt.errors import InputError
from railopt.maths.model.network import Floats, Mask, Network

TOLERANCE_S = 1e-6
_USUAL_STEPS_S = (60, 30, 15, 6, 1)
_FINEST_STEP_S, _COARSEST_STEP_S = 0.01, 86_400


def on_grid(times_s: Floats, step_s: float) -> Mask:
    """Step 0 allows any time."""
    if step_s == 0:
        return np.ones(len(times_s), dtype=np.bool_)
    fits: Mask = np.abs(times_s - step_s * np.round(times_s / step_s)) <= TOLERANCE_S
    return fits


def coarsest_step_s(times_s: Floats) -> int:
    """The coarsest usual step that fits the times, or 0 if they are fractional."""
    return next((step_s for step_s in _USUAL_STEPS_S if on_grid(times_s, step_s).all()), 0)


def chosen_step_s(network: Network, step_s: float | None) -> float:
    if step_s is None:
        return coarsest_step_s(network.events.time_s)
    if not (step_s == 0 or _FINEST_STEP_S <= step_s <= _COARSEST_STEP_S):
        raise InputError(
            f"the step must be 0, or from {_FINEST_STEP_S} to {_COARSEST_STEP_S:,} s, not {step_s:g}"
        )
    return step_s

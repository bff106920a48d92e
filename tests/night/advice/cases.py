"""Evidence with chosen figures, and records that leave something to advise."""

from datetime import date

import numpy as np

from railopt.night.advice.verdict import Effects
from railopt.night.evidence.backtest import Agreement, Backtest
from railopt.night.evidence.basis import Basis, Drift, Support
from railopt.night.evidence.figures import Figures
from railopt.night.evidence.judge import Comparison
from railopt.night.evidence.trial import Estimate
from railopt.night.problem.model import Model, Part
from tests.night.evidence.cases import AT_B, EVERYWHERE, TRAIN
from tests.night.fit.lines import railway, recorded

EVENTS = 10


def slow_start(days, logging="seconds", **traits):
    """Trains lose time on the first of three runs, and have as much supplement on each."""
    means = railway().mean_disturbances._replace(run_s=np.tile([0, 110, 15, 5], (2, 1)))
    return recorded(days, logging, mean_disturbances=means, **traits)


def figures(delay_s=100, punctuality=0.5):
    return Figures(delay_s, punctuality, 1, punctuality)


def estimate(value, margin=0):
    """From very many days, of which two hold all of the error."""
    return Estimate(value, np.array([1, -1]) * margin / 1.95996 / 2**0.5, 1e9)


def comparison(gain=0.2, felt_s=-20, response=0, moved=4, gain_margin=0, felt_margin_s=0, passengers=1):
    gain, felt_s = estimate(gain, gain_margin), estimate(felt_s, felt_margin_s)
    after = figures(100 * (1 - gain.value))
    return Comparison(response, figures(), after, {}, gain, passengers, 0, felt_s, moved, 0)


def effects(plain=(), cautious=(), wary=(), **everywhere):
    worlds = zip((0, 0.35, 0.6), (plain, cautious, wary), strict=True)
    return Effects(*(comparison(response=response, **everywhere | dict(own)) for response, own in worlds))


def match(simulated=(100, 0.5), recombined=(100, 0.5), observed=(100, 0.5)):
    return Agreement(1000, figures(*observed), figures(*simulated), figures(*recombined))


def drift(recent_s, chance_s=0):
    return Drift([date(2025, 3, 1), date(2025, 3, 2)], 9, figures(recent_s), figures(), chance_s)


def basis(events=range(EVENTS), name="line forward", days=15, runs=50, assumed=0, backtest=None, drift=None):
    part = Part(*name.split(), np.isin(np.arange(EVENTS), events))
    checked = None if backtest is False else Backtest(days, backtest or match(), 0, {})
    return Basis(part, Support(days, runs, 1, assumed), 0, checked, drift)


def model_of(network=TRAIN):
    parts = Part("line", "forward", EVERYWHERE), Part("branch", "forward", AT_B & (network.events.weight > 0))
    assumed = np.full(4, "assumed")
    return Model(
        "line", network, parts, EVERYWHERE, ~EVERYWHERE, assumed, ~EVERYWHERE, np.full(4, ""), step_s=10
    )

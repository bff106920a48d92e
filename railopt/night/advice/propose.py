"""From a problem's model and history to a proposal, the evidence on it, and the verdict."""

from dataclasses import dataclass, replace

import numpy as np

from railopt.config.settings import Settings
from railopt.maths.model.network import Floats, Network
from railopt.maths.optimize.solve import Solution, optimize
from railopt.night.advice.verdict import Verdict, basis_notices, trust_in, verdict
from railopt.night.evidence import check
from railopt.night.evidence.basis import Basis, bases
from railopt.night.evidence.judge import Comparison, Judge
from railopt.night.fit.fitted import Fit, fit_disturbances
from railopt.night.problem.prepare import Problem
from railopt.notices import Notice

# The solves that measure overfitting need only be near their optimum.
_ROUGH_GAP = 2e-3


@dataclass(frozen=True, eq=False)
class Proposal:
    fit: Fit
    bases: list[Basis]  # per part
    solution: Solution
    disturbances_s: Floats  # those that were optimised
    judged_s: Floats  # those that it was judged on
    whole: Comparison
    parts: list[Comparison]
    verdict: Verdict
    notices: tuple[Notice, ...]


def propose(problem: Problem) -> Proposal:
    """Fit, backtest, optimise, judge on fresh scenarios and recommend. Without a history, assume."""
    model, settings = problem.model, problem.settings
    fit = fit_disturbances(model, problem.history, settings)
    basis = bases(fit, settings.disruption_s, settings.seed)
    trust = trust_in(basis, fit.network.events.weight)
    settings = settings.model_copy(update={"step_s": model.step_s})
    seen = fit.scenarios(settings.cycles, settings.seed)
    solution = _solve(fit.network, seen.disturbances_s, settings, settings.gap)

    def solve_roughly(disturbances_s: Floats) -> Floats:
        # A limit on delay that the whole history meets may be out of reach on half of it.
        network = replace(fit.network, delay_limits=())
        return _solve(network, disturbances_s, settings, max(settings.gap, _ROUGH_GAP)).times_s

    scopes = [np.ones_like(trust.events), trust.events, *(part.events for part in model.parts)]
    judge = Judge(fit, seen, scopes, settings.seed)
    whole, trusted, *parts = judge.compare(solution.times_s, judge.overfit(solve_roughly, settings.cycles))
    conflicts = check.conflicts(problem.day, fit.model, solution.times_s)
    return Proposal(
        fit,
        basis,
        solution,
        seen.disturbances_s,
        judge.scenarios.disturbances_s,
        whole,
        parts,
        verdict(trust, whole, trusted, conflicts, solution.step_s),
        (*fit.notices, *solution.notices, *basis_notices(basis)),
    )


def _solve(network: Network, disturbances_s: Floats, settings: Settings, gap: float) -> Solution:
    return optimize(
        network,
        disturbances_s,
        step_s=settings.step_s,
        gap=gap,
        time_limit_s=settings.time_limit_s,
        travel_time_weight=settings.travel_time_weight,
    )

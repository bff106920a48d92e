"""Why no timetable exists."""

import numpy as np

from railopt.errors import InfeasibleError, some
from railopt.maths.model.network import Floats, Network
from railopt.maths.optimize.cbc import LinearProgram
from railopt.maths.optimize.rows import Rows
from railopt.maths.optimize.rules import Rules

_MOST_NAMED = 20
_TOLERANCE = 1e-8


def refuse_conflicts(rules: Rules) -> None:
    """Raise an `InfeasibleError` that names a smallest set of planning constraints that cannot all hold."""
    if _conflict(rules) is None:
        return
    if (names := _conflict(Rules.of(rules.network, step_s=0))) is not None:
        raise InfeasibleError(f"no timetable meets all of these: {names}")
    raise InfeasibleError(
        f"no timetable on a step of {rules.step_s:g} s meets all of these: {_conflict(rules)}; "
        "try a finer step"
    )


def unreachable(network: Network, step_s: float, limits_s: Floats) -> InfeasibleError:
    """The error for what only the search can find: delay limits, or budgets in whole steps, out of reach."""
    names = [
        f"protected station {limit.name} (a mean delay of at most {limit_s:g} s)"
        for limit, limit_s in zip(network.delay_limits, limits_s, strict=True)
    ]
    on_step = f" on a step of {step_s:g} s" if step_s else ""
    if names:
        return InfeasibleError(
            f"no timetable{on_step} within the budgets and the allowed shifts meets "
            + some(names, _MOST_NAMED)
        )
    # A budget over one chain of processes is a difference of two times, which `refuse_conflicts` settles.
    term_counts = np.diff(Rules.of(network, step_s).budgets.first_terms())
    pooled = [budget.name for budget, count in zip(network.budgets, term_counts, strict=True) if count > 2]
    return InfeasibleError(
        f"no timetable{on_step} meets the budgets {some(pooled, _MOST_NAMED)} together; try a finer step"
    )


def _conflict(rules: Rules) -> str | None:
    """Ease all rows by one amount, as little as possible. The rows that then have a price are in conflict."""
    rows = Rows.stacked(rules.budgets, rules.timing)
    if (rows.floor <= 0).all():
        return None
    clock = len(rules.base_s)
    easing = clock + 1
    lower, upper, costs = np.full(easing + 1, -np.inf), np.full(easing + 1, np.inf), np.zeros(easing + 1)
    lower[clock] = upper[clock] = lower[easing] = 0
    costs[easing] = 1
    eased = Rows.from_terms(
        rows.floor, (rows.row, rows.column, rows.value), (np.arange(len(rows)), easing, 1.0)
    )
    program = LinearProgram(lower, upper, costs, eased)
    point = program.solve()
    if point is not None and point[easing] <= _TOLERANCE:
        return None
    return some(map(rules.describe, np.flatnonzero(program.prices() > _TOLERANCE).tolist()), _MOST_NAMED)

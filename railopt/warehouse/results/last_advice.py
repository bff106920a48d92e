"""Reads the advice back for the next night. The job does so without importing the solver."""

from datetime import date
from pathlib import Path

import numpy as np

from railopt.night.problem.memory import Advice, Digests
from railopt.warehouse.files import WarehousePaths
from railopt.warehouse.reader import open_database

_LAST_ADVICE = """
    SELECT corridor, direction, option, shifts_s, reason, since, why_changed, plan_digest, rules_digest
    FROM advised_shifts JOIN advice USING (run_id, corridor, direction)
    WHERE (run_id, corridor, direction) IN (
        SELECT (arg_max(run_id, (as_of, run_id)), corridor, direction)
        FROM advice JOIN runs USING (run_id)
        WHERE as_of <= ?
        GROUP BY corridor, direction
    )
"""


def last_advice(warehouse: Path, as_of: date) -> dict[tuple[str, str], Advice]:
    """As it stood on that date, by each problem's first corridor and direction."""
    paths = WarehousePaths(warehouse)
    if not paths.database.is_file():
        return {}
    with open_database(paths) as connection:
        rows = connection.execute(_LAST_ADVICE, [as_of]).fetchall()
    return {
        (corridor, direction): Advice(option, np.array(shifts_s), reason, since, why, Digests(plan, rules))
        for corridor, direction, option, shifts_s, reason, since, why, plan, rules in rows
    }

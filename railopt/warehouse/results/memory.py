"""What a night reads back from earlier ones: the advice to keep, and options for the follow-ups."""

from collections import defaultdict
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from railopt.night.problem.memory import Advice, Digests, EarlierOption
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
_EARLIER_OPTIONS = """
    WITH last_of_each_plan AS (
        SELECT corridor, direction, arg_max(run_id, (as_of, run_id)) AS run_id, max(as_of) AS as_of
        FROM advised_shifts JOIN runs USING (run_id)
        WHERE as_of <= ?
        GROUP BY corridor, direction, plan_digest
    ),
    problems AS (
        SELECT run_id, problem
        FROM last_of_each_plan JOIN advice USING (run_id, corridor, direction)
        QUALIFY row_number() OVER (PARTITION BY corridor, direction ORDER BY as_of DESC, run_id DESC) <= 3
    )
    SELECT
        corridor, direction, option, advised,
        list(station), list(kind), list(reference_s), list(optimized_s - reference_s)
    FROM problems
    JOIN options USING (run_id, problem)
    JOIN day_timetable USING (run_id, corridor, direction, option)
    WHERE optimized_s <> reference_s
    GROUP BY run_id, corridor, direction, option, advised
    ORDER BY run_id DESC, option
"""


def last_advice(warehouse: Path, as_of: date) -> dict[tuple[str, str], Advice]:
    """As it stood on that date, by each problem's first corridor and direction."""
    rows = _rows(warehouse, _LAST_ADVICE, as_of)
    return {
        (corridor, direction): Advice(option, np.array(shifts_s), reason, since, why, Digests(plan, rules))
        for corridor, direction, option, shifts_s, reason, since, why, plan, rules in rows
    }


def earlier_options(warehouse: Path, as_of: date) -> dict[tuple[str, str], list[EarlierOption]]:
    """By corridor and direction, from the last run on each of the three newest references."""
    options = defaultdict(list)
    for corridor, direction, option, advised, *keys, shifts_s in _rows(warehouse, _EARLIER_OPTIONS, as_of):
        by_event = dict(zip(zip(*keys, strict=True), shifts_s, strict=True))
        options[corridor, direction].append(EarlierOption(option, advised, by_event))
    return dict(options)


def _rows(warehouse: Path, query: str, as_of: date) -> list[tuple[Any, ...]]:
    paths = WarehousePaths(warehouse)
    if not paths.database.is_file():
        return []
    with open_database(paths) as connection:
        return connection.execute(query, [as_of]).fetchall()

"""The user's table of minimum running and dwell times."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from railopt.config.rules import ProcessRule
from railopt.errors import some
from railopt.ingest.minimum_times import read_minimum_times
from railopt.night.problem.model import Model
from railopt.night.problem.selection import Scope
from railopt.notices import Notice


def with_minimum_times(model: Model, scope: Scope, path: Path) -> tuple[Model, list[Notice]]:
    """One table may serve a whole network, so rows for other corridors are counted, not refused."""
    labels, names = scope.labels, set(scope.trains)
    min_s = np.full(len(model.network.processes), np.nan)
    unused = []
    # A row for one line or train overrides the row for all.
    for row in sorted(read_minimum_times(path), key=lambda row: row.train_or_line is not None):
        start, end = labels.get(row.from_station), labels.get(row.to_station)
        if start is None or end is None or row.train_or_line not in {None, *names}:
            unused.append(row.line_number)
            continue
        rule = ProcessRule(
            kind="dwell" if start == end else "run",
            from_station=start,
            to_station=end,
            trains=() if row.train_or_line is None else (row.train_or_line,),
            min_s=row.min_s,
        )
        chosen = scope.processes(model.network, rule)
        min_s[chosen] = row.min_s
        if not chosen.any():
            unused.append(row.line_number)
    given = np.isfinite(min_s)
    model = replace(
        model,
        network=model.network.with_processes(min_s=np.where(given, min_s, model.network.processes.min_s)),
        min_source=np.where(given, "configured", model.min_source),
    )
    if not unused:
        return model, []
    message = f"{len(unused)} rows of {path.name} match no run or dwell here: lines {some(sorted(unused))}."
    return model, [Notice("minimum_times_unused", message, "note" if given.any() else "warning")]

"""What each piece of a night's work adds to the run."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import polars as pl

from railopt.job.faults import cause_of
from railopt.notices import PlacedNotice
from railopt.warehouse.run import Outcome


@dataclass(frozen=True, eq=False)
class Findings:
    outcomes: list[Outcome] = field(default_factory=list)
    notices: list[PlacedNotice] = field(default_factory=list)
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)
    errors: list[BaseException] = field(default_factory=list)


def failed(parts: Iterable[tuple[str, str]], error: BaseException) -> Findings:
    outcomes = [Outcome(corridor, direction, "failed", cause_of(error)) for corridor, direction in parts]
    return Findings(outcomes, errors=[error])


def merged(pieces: Sequence[Findings]) -> Findings:
    def whole(name: str) -> pl.DataFrame:
        return pl.concat(
            (each.tables[name] for each in pieces if name in each.tables), how="diagonal_relaxed"
        )

    return Findings(
        [outcome for each in pieces for outcome in each.outcomes],
        [notice for each in pieces for notice in each.notices],
        {name: whole(name) for name in dict.fromkeys(name for each in pieces for name in each.tables)},
        [error for each in pieces for error in each.errors],
    )

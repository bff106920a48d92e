"""The proposals that a warehouse holds, rebuilt from its tables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from railopt.config.file import Config, parse_config
from railopt.errors import InputError, some, suggestion
from railopt.ingest.networks.columns import network_of
from railopt.maths.model.network import NO_EVENT, DelayLimit, Floats, Network
from railopt.notices import Notice

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_TABLES = ("timetable", "processes", "budgets", "protected_stations", "corridor_stations", "patterns", "kpis")


@dataclass(frozen=True, eq=False)
class StoredProposal:
    """A corridor's rows of each table, in both directions, and the newest run that they come from."""

    corridor: str
    tables: dict[str, pl.DataFrame]
    run_id: int
    config: Config
    sources: pl.DataFrame

    @property
    def events(self) -> pl.DataFrame:
        return self.tables["timetable"].sort("direction", "position")

    @property
    def times_s(self) -> Floats:
        return self.events["optimized_s"].to_numpy()

    @property
    def has_stations(self) -> bool:
        """False for a corridor that is given as a network."""
        return not self.tables["corridor_stations"].is_empty()

    @property
    def step_s(self) -> float:
        return float(self.tables["kpis"]["step_s"].sort()[0])

    @property
    def period_s(self) -> float:
        periods_s = self.tables["patterns"]["period_s"].unique()
        if len(periods_s) > 1:
            raise InputError(
                f"{self.corridor}: its directions come from runs with different periods. Set --run."
            )
        return float(periods_s[0])

    def network(self) -> Network:
        """The network that was solved, with the reference timetable."""
        events = self.events.rename({"event_id": "id", "reference_s": "time_s"})
        positions = {event: position for position, event in enumerate(events["id"])}
        totals_s = dict(self.tables["budgets"].select("budget", "total_s").iter_rows())
        processes = self.tables["processes"].with_columns(
            pl.col("from_event", "to_event").replace_strict(
                positions, default=NO_EVENT, return_dtype=pl.Int64
            ),
            pl.col("cycle_offset").cast(pl.Int64),
            pl.col("max_s").fill_null(inf),
            pl.col("mean_disturbance_s").clip(0),
            id="process_id",
            budget="budgets",
        )
        network = network_of(self.period_s, events, processes)
        protected = self.tables["protected_stations"].select("station", "events", "limit_s").rows()
        return replace(
            network,
            budgets=tuple(replace(budget, total_s=totals_s[budget.name]) for budget in network.budgets),
            delay_limits=tuple(
                DelayLimit(station, np.array([positions[event] for event in ids]), limit_s)
                for station, ids, limit_s in protected
            ),
        )

    def caveats(self) -> list[Notice]:
        notices = []
        for kpis in self.tables["kpis"].sort("direction").iter_rows(named=True):
            subject = self.corridor if kpis["direction"] == "both" else f"{self.corridor} {kpis['direction']}"
            if kpis.get("stale"):
                message = f"{subject}: this is from run {kpis['run_id']}; later runs have no result for it."
                notices.append(Notice("stale", message))
            if not kpis["recommended"]:
                notices.append(Notice("not_recommended", f"{subject}: not recommended. {kpis['reason']}"))
        return notices


def stored_proposals(
    warehouse: "DuckDBPyConnection", run_id: int | None, corridors: Sequence[str]
) -> list[StoredProposal]:
    """Those of one run, or each corridor's newest. No `corridors` means all."""
    tables = {name: _rows(warehouse, name, run_id) for name in _TABLES}
    known = tables["timetable"]["corridor"].unique().sort().to_list()
    where = "the warehouse" if run_id is None else f"run {run_id}"
    if not known:
        raise InputError(f"{where} has no proposed timetable. See `railopt sql 'FROM runs'`.")
    for corridor in corridors:
        if corridor not in known:
            hint = suggestion(corridor, known) or f" It has {some(map(repr, known))}."
            raise InputError(f"{where} has no timetable for the corridor {corridor!r}.{hint}")
    return [_proposal(warehouse, corridor, tables) for corridor in dict.fromkeys(corridors or known)]


def _rows(warehouse: "DuckDBPyConnection", table: str, run_id: int | None) -> pl.DataFrame:
    if run_id is None:
        return pl.DataFrame(warehouse.table(f"latest_{table}"))
    return pl.DataFrame(warehouse.table(table).filter(f"run_id = {run_id:d}"))


def _proposal(
    warehouse: "DuckDBPyConnection", corridor: str, tables: dict[str, pl.DataFrame]
) -> StoredProposal:
    own = {name: table.filter(corridor=corridor) for name, table in tables.items()}
    run_id = int(own["timetable"]["run_id"].sort()[-1])
    text = _rows(warehouse, "runs", run_id)["configuration"][0]
    config = parse_config(text, Path(f"the configuration of run {run_id}"))
    return StoredProposal(corridor, own, run_id, config, _rows(warehouse, "sources", run_id))

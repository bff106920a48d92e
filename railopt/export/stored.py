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
_PART = ("corridor", "direction")
ADVISED = "advised"


@dataclass(frozen=True, eq=False)
class StoredProposal:
    """The rows of one corridor in both directions, or of all that were solved with it, for one option.

    `moved` has its rows of `moved_trains`, and `day` those of `day_timetable`. Runs of format 1 have none.
    """

    corridors: tuple[str, ...]
    tables: dict[str, pl.DataFrame]
    moved: pl.DataFrame
    day: pl.DataFrame
    run_id: int
    config: Config
    sources: pl.DataFrame

    @property
    def name(self) -> str:
        return some(self.corridors, 3)

    @property
    def events(self) -> pl.DataFrame:
        """Each once, under the first corridor that has it."""
        order = ("position",) if len(self.corridors) > 1 else ("direction", "position")
        return self.tables["timetable"].unique("event_id", keep="first", maintain_order=True).sort(order)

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
            raise InputError(f"{self.name}: its directions come from runs with different periods. Set --run.")
        return float(periods_s[0])

    def network(self) -> Network:
        """The cycle of what was solved, with the reference timetable, and budgets that hold the proposal."""
        events = self.events.rename({"event_id": "id", "reference_s": "time_s"})
        positions = {event: position for position, event in enumerate(events["id"])}
        totals_s = dict(self.tables["budgets"].select("budget", "total_s").iter_rows())
        processes = (
            self.tables["processes"]
            .unique("process_id", keep="first", maintain_order=True)
            .with_columns(
                pl.col("from_event", "to_event").replace_strict(
                    positions, default=NO_EVENT, return_dtype=pl.Int64
                ),
                pl.col("cycle_offset").cast(pl.Int64),
                pl.col("max_s").fill_null(inf),
                pl.col("mean_disturbance_s").clip(0),
                id="process_id",
                budget="budgets",
            )
        )
        network = network_of(self.period_s, events, processes)
        spent_s = network.supplements_s(self.times_s)
        protected = self.tables["protected_stations"].unique("events", maintain_order=True)
        return replace(
            network,
            budgets=tuple(
                replace(budget, total_s=max(totals_s[budget.name], spent_s[budget.processes].sum().round(6)))
                for budget in network.budgets
            ),
            delay_limits=tuple(
                DelayLimit(station, np.array([positions[event] for event in ids]), limit_s)
                for station, ids, limit_s in protected.select("station", "events", "limit_s").rows()
            ),
        )

    def notices(self) -> list[Notice]:
        """One for what was solved together, since it has one verdict."""
        notices = []
        for (run_id, problem), rows in self.tables["kpis"].group_by("run_id", "problem", maintain_order=True):
            kpis = rows.row(0, named=True)
            if kpis.get("stale"):
                notices.append(
                    Notice(
                        "stale", f"{problem}: this is from run {run_id}; later runs have no result for it."
                    )
                )
            if not kpis["recommended"]:
                notices.append(Notice("not_recommended", f"{problem}: not recommended. {kpis['reason']}"))
            if "option" not in kpis and kpis["advice"] not in (None, kpis["aim"]):
                message = f"{problem}: this is the aim, {kpis['aim']}. The advice is {kpis['advice']}"
                notices.append(Notice("not_advised", f"{message}: --option {ADVISED}."))
        return notices


def stored_proposals(
    warehouse: "DuckDBPyConnection", run_id: int | None, corridors: Sequence[str], option: str | None = None
) -> list[StoredProposal]:
    """Those of one run, or the newest, that have any of the corridors; no `corridors` means all.

    With no `option`, they are what the table `timetable` holds.
    """
    tables = {name: _rows(warehouse, name, run_id) for name in _TABLES}
    known = tables["kpis"]["corridor"].unique().sort().to_list()
    where = "the warehouse" if run_id is None else f"run {run_id}"
    if not known:
        raise InputError(f"{where} has no proposed timetable. See `railopt sql 'FROM runs'`.")
    for corridor in corridors:
        if corridor not in known:
            hint = suggestion(corridor, known) or f" It has {some(map(repr, known))}."
            raise InputError(f"{where} has no timetable for the corridor {corridor!r}.{hint}")
    alone = pl.concat_str(
        "corridor", pl.col("direction").replace("both", None), separator=" ", ignore_nulls=True
    )
    advice = _rows(warehouse, "advice", run_id).select(*_PART, advice="option")
    kpis = tables["kpis"].with_columns(problem=pl.coalesce("problem", alone))
    kpis = tables["kpis"] = kpis.join(advice, on=_PART, how="left").sort(_PART)
    solved = kpis.group_by("run_id", "problem").agg(pl.col("corridor").unique().sort())["corridor"].to_list()
    together = {name: tuple(names) for names in sorted(solved) if len(names) > 1 for name in names}
    groups = dict.fromkeys(together.get(corridor, (corridor,)) for corridor in corridors or known)
    return [_proposal(warehouse, group, tables, option) for group in groups]


def _rows(warehouse: "DuckDBPyConnection", table: str, run_id: int | None) -> pl.DataFrame:
    if run_id is None:
        return pl.DataFrame(warehouse.table(f"latest_{table}"))
    return pl.DataFrame(warehouse.table(table).filter(f"run_id = {run_id:d}"))


def _of_parts(
    warehouse: "DuckDBPyConnection", table: str, kpis: pl.DataFrame, keys: Sequence[str]
) -> pl.DataFrame:
    """The rows of these results, with their `problem`."""
    rows = pl.concat(_rows(warehouse, table, run_id) for run_id in kpis["run_id"].unique().sort())
    wanted = kpis.select(*dict.fromkeys(("run_id", *keys, "problem"))).unique()
    return rows.join(wanted, on=["run_id", *keys], maintain_order="left")


def _proposal(
    warehouse: "DuckDBPyConnection",
    corridors: tuple[str, ...],
    tables: dict[str, pl.DataFrame],
    option: str | None,
) -> StoredProposal:
    own = {name: table.filter(pl.col("corridor").is_in(corridors)) for name, table in tables.items()}
    run_id = int(own["kpis"]["run_id"].sort()[-1])
    moved = _of_parts(warehouse, "moved_trains", own["kpis"], ["problem"])
    day = _of_parts(warehouse, "day_timetable", own["kpis"], _PART)
    day = day.filter(pl.col("option") == pl.col("option").first().over("problem"))
    if option is None:
        moved = moved.filter("is_aim")
    else:
        own |= _of_option(warehouse, own, option, some(corridors, 3))
        moved = moved.join(own["kpis"], on=["problem", "option"], how="semi")
    text = _rows(warehouse, "runs", run_id)["configuration"][0]
    config = parse_config(text, Path(f"the configuration of run {run_id}"))
    return StoredProposal(corridors, own, moved, day, run_id, config, _rows(warehouse, "sources", run_id))


def _of_option(
    warehouse: "DuckDBPyConnection", own: dict[str, pl.DataFrame], option: str, name: str
) -> dict[str, pl.DataFrame]:
    """Its timetable and its verdict. Where the advice is to keep today's timetable, that is the one."""
    kpis = own["kpis"]
    options = _of_parts(warehouse, "options", kpis, _PART)
    if options.is_empty():
        raise InputError(f"{name}: its run computed no options. Run the job again, or leave out --option.")
    verdicts = options.filter(pl.col("advised") if option == ADVISED else pl.col("option") == option)
    if option != ADVISED and len(verdicts) < len(kpis):
        known = [*options["option"].unique(maintain_order=True), ADVISED]
        raise InputError(
            f"{name} has no option {option!r}.{suggestion(option, known) or f' It has {some(known, 12)}.'}"
        )
    drafts = _of_parts(warehouse, "drafts", kpis, _PART)
    if len(drafts) and not drafts.filter(option=option)["exportable"].all():
        raise InputError(
            f"{name}: the draft {option!r} does more than shift whole slots, or has a conflict on some "
            "date, so it is not exported. The table day_timetable has its times."
        )
    kpis = (
        kpis.drop("recommended", "reason")
        .join(
            verdicts.select(*_PART, "option", "recommended", "reason"),
            on=_PART,
            how="left",
            maintain_order="left",
        )
        .with_columns(
            pl.col("recommended").fill_null(False),
            reason=pl.when(pl.col("option").is_null())
            .then(pl.lit("The advice is to keep today's timetable, so that is what is written."))
            .otherwise("reason"),
        )
    )
    times = _of_parts(warehouse, "option_timetable", kpis, [*_PART, "option"]).select(
        *_PART, "event_id", new_s="optimized_s"
    )
    timetable = (
        own["timetable"]
        .join(times, on=[*_PART, "event_id"], how="left", maintain_order="left")
        .with_columns(optimized_s=pl.coalesce("new_s", "reference_s"))
        .with_columns(shift_s=pl.col("optimized_s") - pl.col("reference_s"))
    )
    return {"kpis": kpis, "timetable": timetable.drop("new_s")}

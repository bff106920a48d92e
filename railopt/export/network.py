"""Write a network in the native format."""

from pathlib import Path

import numpy as np
import polars as pl
import tomli_w

from railopt.export.plain_csv import csv_bytes
from railopt.ingest.networks.native import (
    BUDGET_SEPARATOR,
    EVENT_COLUMNS,
    NATIVE_FILES,
    OPTIONAL_PROCESS_COLUMNS,
    PROCESS_COLUMNS,
)
from railopt.maths.model.network import NO_EVENT, Floats, Network


def write_network(network: Network, times_s: Floats, folder: Path) -> None:
    """Write `network` with `times_s` as its reference. Budgets keep their totals, used up or not."""
    toml_path, events_path, processes_path, budgets_path = (folder / name for name in NATIVE_FILES)
    folder.mkdir(parents=True, exist_ok=True)
    toml_path.write_text(_toml(network), encoding="utf-8")
    events = pl.DataFrame({**vars(network.events), "event_id": network.events.id, "time_s": times_s})
    events_path.write_bytes(csv_bytes(events.select(EVENT_COLUMNS)))
    processes_path.write_bytes(csv_bytes(_processes(network)))
    names = pl.Series([_budget_name(budget.name) for budget in network.budgets], dtype=pl.String)
    budgets = pl.DataFrame({"budget": names, "total_s": network.budget_totals_s().clip(0)})
    budgets_path.write_bytes(csv_bytes(budgets))


def _toml(network: Network) -> str:
    period_s = int(network.period_s) if float(network.period_s).is_integer() else network.period_s
    protected = [
        {"station": limit.name, "events": network.events.id[limit.events].tolist()}
        | ({} if limit.limit_s is None else {"limit_s": limit.limit_s})
        for limit in network.delay_limits
    ]
    return tomli_w.dumps({"period_s": period_s} | ({"protected": protected} if protected else {}))


def _processes(network: Network) -> pl.DataFrame:
    processes, event_ids = network.processes, network.events.id
    budgets: list[list[str]] = [[] for _ in range(len(processes))]
    for budget in network.budgets:
        for process in budget.processes:
            budgets[process].append(_budget_name(budget.name))
    columns = {
        "process_id": processes.id,
        "from_event": np.where(processes.from_event == NO_EVENT, "", event_ids[processes.from_event]),
        "to_event": event_ids[processes.to_event],
        "max_s": pl.Series(processes.max_s).replace(np.inf, None),
        "budget": pl.Series([BUDGET_SEPARATOR.join(names) for names in budgets], dtype=pl.String),
    }
    return pl.DataFrame(vars(processes) | columns).select(*PROCESS_COLUMNS, *OPTIONAL_PROCESS_COLUMNS)


def _budget_name(name: str) -> str:
    # The broken bar looks the same, and does not split the name in two.
    return name.replace(BUDGET_SEPARATOR, "\u00a6")

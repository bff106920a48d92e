"""Synthetic results for the report: a line on which two trains move a minute of supplement forward."""

import re
from collections import defaultdict
from datetime import date
from functools import cache
from itertools import pairwise

from railopt.report.results import problems_of
from railopt.warehouse.schema import run_tables, scripts
from tests.warehouse.nights import night, rows

KPIS = {
    "reference_mean_delay_s": 100.0,
    "optimized_mean_delay_s": 80.0,
    "reference_punctuality": 0.8,
    "optimized_punctuality": 0.875,
    "gain": 0.2,
    "gain_low": 0.15,
    "gain_high": 0.25,
    "history_days": 40,
    "history_runs": 900,
    "resolution_s": 60,
    "recommended": True,
}


def results(stations, corridor="a", direction="forward", **kpis):
    """Each run takes 10 minutes. The second station is reached a minute later, and the last gets worse."""
    tables = defaultdict(list)
    for place, station in enumerate(stations):
        tables["corridor_stations"].append(
            {"station": station, "position": place, "running_time_s": 600 * place}
            | {"previous_stations": stations[:place][-1:]}
        )
        delays_s = {
            "reference_mean_delay_s": 100,
            "optimized_mean_delay_s": 112 if station == stations[-1] else 70,
        }
        tables["station_kpis"].append({"station": station, **delays_s})
        tables["station_backtest"].append({"station": station, "observed_mean_delay_s": 95})
    for start_s in (1200, 3000):
        _add_train(tables, f"{stations[0]}:{start_s // 60}", stations, start_s)
    tables["kpis"] = [KPIS | kpis]
    tables["patterns"] = [{"source": "records", "period_s": 3600, "trains_per_cycle": 2, "coverage": 1.0}]
    tables["tradeoff"] = [
        {"budget_scale": scale, "supplement_s": 600 * scale, "mean_delay_s": delay_s}
        for scale, delay_s in [(0.0, None), (1.0, 80), (2.0, 50)]
    ]
    return {
        table: [row | {"corridor": corridor, "direction": direction} for row in given]
        for table, given in tables.items()
    }


FIGURES = {
    "reference_mean_delay_s": 100.0,
    "gain": 0.2,
    "cautious_gain": 0.12,
    "reference_punctuality": 0.8,
    "cautious_punctuality": 0.84,
    "cautious_trip_change_s": -8.0,
    "cautious_felt_change_s": -24.0,
    "events_moved": 4,
}
INTERVALS = {"gain_low": 0.07, "gain_high": 0.17, "felt_low_s": -35.0, "felt_high_s": -13.0}


def with_options(tables, advised="passengers", problem=None, **figures):
    """`least_delay` is the timetable of `results`. `passengers` moves 30 s the other way; A gets worse."""
    place = {key: tables["kpis"][0][key] for key in ("corridor", "direction")}
    problem = problem or "{corridor} {direction}".format(**place)
    tables["kpis"][0]["problem"] = problem
    tables["backtest"] = [place | {"passed": True}]
    shared = place | {"problem": problem, "response": 0.35}
    whole = {f"problem_{name}": value for name, value in FIGURES.items()}
    option = shared | FIGURES | whole | {"passengers": 100, "punctual_s": 180}
    tables["options"] = [
        option | {"option": "least_delay", "cautious_felt_change_s": 9.0, "reason": "It raises felt time."},
        option | {"option": "passengers", "recommended": True, "advised": advised is not None} | figures,
    ]
    tables["advice"] = [
        shared
        | {f"problem_cautious_{name}": value for name, value in INTERVALS.items()}
        | {"option": advised, "reason": "It saves most.", "since": date(2025, 2, 3)}
        | {"why_changed": "The rules or aims changed."}
    ]
    tables["option_timetable"] = [
        event | {"option": name, "shift_s": shift_s, "optimized_s": event["reference_s"] + shift_s}
        for name, scale in [("least_delay", 1), ("passengers", -0.5)]
        for event in tables["timetable"]
        for shift_s in [scale * event["shift_s"]]
    ]
    tables["option_stations"] = [
        station | {"option": name, "cautious_mean_delay_s": 104 if place == 0 else 85}
        for name in ("least_delay", "passengers")
        for place, station in enumerate(tables["station_kpis"])
    ]
    return tables


def _add_train(tables, train, stations, start_s):
    for place, (start, end) in enumerate(pairwise(stations)):
        shifts_s = (60 * (place == 1), 60 * (place == 0))
        for station, kind, step, shift_s in zip(
            (start, end), ("departure", "arrival"), (0, 1), shifts_s, strict=True
        ):
            time_s = start_s + 600 * (place + step)
            event_id = f"{train}/{station}/{kind}"
            if place or step:
                link = {"from_event": tables["timetable"][-1]["event_id"], "to_event": event_id}
                link["process_id"] = f"{train}/{place}" if step else event_id
                tables["processes"].append(link | {"kind": "run" if step else "dwell", "cycle_offset": 0})
            tables["timetable"].append(
                {
                    "train": train,
                    "line": stations[0],
                    "station": station,
                    "kind": kind,
                    "stops": True,
                    "event_id": event_id,
                }
                | {"position": len(tables["timetable"]), "reference_s": time_s}
                | {"optimized_s": time_s + shift_s, "shift_s": shift_s}
            )
        run = {"process_id": f"{train}/{place}", "kind": "run", "train": train}
        run |= {"from_station": start, "to_station": end, "min_source": "records"}
        change_s = shifts_s[1] - shifts_s[0]
        tables["supplements"].append(
            run
            | {"reference_s": 600, "optimized_s": 600 + change_s}
            | {"reference_supplement_s": 60, "optimized_supplement_s": 60 + change_s}
        )
        quantiles_s = {"mean_s": start_s / 60, "median_s": 15, "p90_s": 90, "p99_s": 200}
        tables["disturbances"].append(run | quantiles_s | {"source": "records", "observations": 450})


def problem_of(*directions):
    """As the report reads them from a warehouse, where a column that was not given is null."""
    place = {"corridor": "a", "direction": "forward"}
    [problem] = problems_of(
        {
            table: [_columns(table) | place | row for tables in directions for row in tables.get(table, [])]
            for table in run_tables()
        }
    )
    return problem


@cache
def _columns(table):
    return dict.fromkeys(re.findall(r"^    (\w+) ", scripts("schema")[table], re.M)) | rows(table, {}).row(
        0, named=True
    )


def direction_of(tables):
    return problem_of(tables).directions[0]


def published(folder, day, *directions, others=(), **run):
    outcomes = ["{corridor} {direction} succeeded".format(**tables["kpis"][0]) for tables in directions]
    frames = {
        table: rows(table, *(row for tables in directions for row in tables.get(table, [])))
        for table in {table for tables in directions for table in tables if tables[table]}
    }
    return night(folder, day, *outcomes, *others, tables=frames, **run)

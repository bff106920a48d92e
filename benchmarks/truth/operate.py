"""Runs the trains of a railway day by day and logs them. It shares no code with railopt's simulation."""

from datetime import date
from typing import Literal

import numpy as np
import polars as pl

from benchmarks.truth.railway import ARRIVAL, DEPARTURE, HEADWAY_S, PERIOD_S, Durations, Railway
from railopt.ingest.schema import RECORDS
from railopt.maths.model.network import Floats, Indices

FIRST_DAY = date(2025, 1, 6)
FIRST_HOUR, CYCLES = 6, 14
# The cycles from 07:00 to 19:00, which railopt studies by default.
DAYTIME = slice(1, 13)
_LONGEST_PACED_LEAD_S = 60

Logging = Literal["seconds", "nearest", "down"]


def operate(railway: Railway, planned_s: Floats, durations: Durations, rng: np.random.Generator) -> Floats:
    """The true delays, as an array (days, cycles, trains, stations, arrival and departure)."""
    days, cycles, trains, stations = durations.run_s.shape
    cycle_s = PERIOD_S * np.arange(cycles)[:, None, None, None]
    due_s = cycle_s + planned_s
    times_s = np.zeros((days, cycles, trains, stations, 2))
    running = railway.running(cycles)
    for station, kind in np.ndindex(stations, 2):
        if station == 0:
            ready_s = due_s[:, :, 0, DEPARTURE] + durations.dwell_s[..., 0]
        elif kind == ARRIVAL:
            ready_s = times_s[..., station - 1, DEPARTURE] + durations.run_s[..., station]
        else:
            ready_s = times_s[..., station, ARRIVAL] + durations.dwell_s[..., station]
        waits = railway.stops[:, station] & (kind == DEPARTURE) | (station == 0)
        lead_s = np.where(waits, 0, _allowed_lead_s(railway, ready_s.shape, kind, rng))
        ready_s = np.maximum(ready_s, due_s[:, :, station, kind] - lead_s)
        order = np.argsort((cycle_s + railway.reference_s)[:, :, station, kind], axis=None)
        on_branch = railway.on_branch[:, min(station + kind, stations - 1)]
        held_s = ready_s.reshape(days, -1)
        for on_track in running & on_branch, running & ~on_branch:
            _keep_headway(held_s, order[on_track.ravel()[order]])
        times_s[..., station, kind] = held_s.reshape(ready_s.shape)
    times_s[..., ARRIVAL] = np.where(railway.stops, times_s[..., ARRIVAL], times_s[..., DEPARTURE])
    return times_s - due_s


def _allowed_lead_s(railway: Railway, shape: tuple[int, ...], kind: int, rng: np.random.Generator) -> Floats:
    if railway.early_running == "never":
        return np.zeros(shape)
    if railway.early_running == "free" or kind == DEPARTURE:
        return np.full(shape, np.inf)
    return rng.uniform(0, _LONGEST_PACED_LEAD_S, shape)


def _keep_headway(times_s: Floats, order: Indices) -> None:
    """Each train waits for the one planned before it."""
    spacing_s = HEADWAY_S * np.arange(len(order))
    times_s[:, order] = np.maximum.accumulate(times_s[:, order] - spacing_s, axis=1) + spacing_s


def station_names(railway: Railway, train: int = 0) -> list[str]:
    """Along the way of one train; the first keeps to the main line."""
    return [f"{'T' if aside else 'S'}{number}" for number, aside in enumerate(railway.on_branch[train])]


def records(railway: Railway, days: int, logging: Logging, seed: int) -> pl.DataFrame:
    """Running records of the reference timetable on consecutive weekdays."""
    rng = np.random.default_rng(seed)
    delays_s = operate(railway, railway.reference_s, railway.draw(days, CYCLES, rng), rng)
    day, cycle, train, station = (index.ravel() for index in np.indices(delays_s.shape[:-1]))
    planned_s = railway.reference_s[train, station] + (FIRST_HOUR * 3600 + cycle * PERIOD_S)[:, None]
    grid_s = 1 if logging == "seconds" else 60
    actual_s = grid_s * np.floor(
        (planned_s + delays_s.reshape(-1, 2)) / grid_s + (0 if logging == "down" else 0.5)
    )
    for times_s in (planned_s, actual_s):
        times_s[station == 0, ARRIVAL] = times_s[station == station.max(), DEPARTURE] = np.nan
    columns = {
        "service_date": np.busday_offset([FIRST_DAY], day),
        "train": 100 * cycle + train,
        "line": np.array(railway.lines)[train],
        "station": np.array([station_names(railway, each) for each in range(len(railway.lines))])[
            train, station
        ],
        "planned_arrival_s": planned_s[:, ARRIVAL],
        "actual_arrival_s": actual_s[:, ARRIVAL],
        "planned_departure_s": planned_s[:, DEPARTURE],
        "actual_departure_s": actual_s[:, DEPARTURE],
        "stops": railway.stops[train, station],
        "cancelled": np.zeros(len(day), dtype=np.bool_),
    }
    return pl.DataFrame(columns, nan_to_null=True).cast(RECORDS).filter(railway.running(CYCLES)[cycle, train])

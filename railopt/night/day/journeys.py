"""Cuts the calls of whole trains into journeys: passages along the corridor in one direction."""

import polars as pl

from railopt.night.day.route import Route

_ARRIVAL, _DEPARTURE = pl.col("planned_arrival_s"), pl.col("planned_departure_s")


def split_journeys(calls: pl.DataFrame, route: Route) -> pl.DataFrame:
    """Add `journey` and `direction`, and sort by journey and running order.

    `calls` has `service_date`, `train`, `station` and the planned times, at the corridor's stations only.
    A train that touches one station makes no journey. One that turns back makes two, which share that call.
    """
    ordered = _in_running_order(calls.filter(_ARRIVAL.is_not_null() | _DEPARTURE.is_not_null()), route)
    same_train = (pl.col("train") == pl.col("train").shift()) & (
        pl.col("service_date") == pl.col("service_date").shift()
    )
    # Some railways use a train number twice a day.
    starts_anew = _ARRIVAL.is_null() & _DEPARTURE.shift().is_null()
    if "detour" in calls.columns:
        starts_anew |= pl.col("detour")
    direction = pl.col("direction")
    runs = ordered.with_columns(
        direction=pl.when(same_train & ~starts_anew).then(_direction_from_previous(route))
    ).with_columns(opens=direction.is_not_null() & direction.ne_missing(direction.shift()))
    runs = runs.with_columns(journey=pl.col("opens").cum_sum().cast(pl.UInt32))

    first_calls = runs.with_columns(pl.col("journey", "direction", "opens").shift(-1)).filter("opens")
    later_calls = runs.filter(direction.is_not_null())
    journeys = pl.concat([first_calls, later_calls]).sort("journey", maintain_order=True)
    return _with_both_times(journeys.drop("opens", "position"))


def _in_running_order(calls: pl.DataFrame, route: Route) -> pl.DataFrame:
    positions = {station: position for position, station in enumerate(route.stations)}
    position = pl.col("position")
    earliest, latest = pl.coalesce(_ARRIVAL, _DEPARTURE), pl.coalesce(_DEPARTURE, _ARRIVAL)
    # Neighbouring stations can share a planned minute; the way the train heads then decides.
    heading = (position.get(latest.arg_max()) - position.get(earliest.arg_min())).sign()
    return (
        calls.with_columns(position=pl.col("station").replace_strict(positions, return_dtype=pl.Int32))
        .with_columns(heading=heading.over("service_date", "train"))
        .sort(
            "service_date",
            "train",
            earliest,
            latest,
            _ARRIVAL.is_not_null(),
            _DEPARTURE.is_null(),
            position * pl.col("heading"),
            position,
        )
        .drop("heading")
    )


def _direction_from_previous(route: Route) -> pl.Expr:
    count = len(route.stations)
    directions = pl.Series(
        [route.direction(start, end) for start in route.stations for end in route.stations], dtype=pl.String
    )
    return pl.lit(directions).gather(pl.col("position").shift() * count + pl.col("position"))


def _with_both_times(journeys: pl.DataFrame) -> pl.DataFrame:
    """Where a source gives one time per stop, let the train arrive and depart at that time."""
    first = pl.col("journey").ne_missing(pl.col("journey").shift())
    last = pl.col("journey").ne_missing(pl.col("journey").shift(-1))
    filled = [
        pl.when(first).then(_ARRIVAL).otherwise(pl.coalesce(_ARRIVAL, _DEPARTURE)).alias("planned_arrival_s"),
        pl.when(last)
        .then(_DEPARTURE)
        .otherwise(pl.coalesce(_DEPARTURE, _ARRIVAL))
        .alias("planned_departure_s"),
    ]
    if "actual_departure_s" in journeys.columns:
        # With arrivals only, the first one is all that shows the delay that a train brings with it.
        entry_time = pl.when(first & _DEPARTURE.is_null()).then("actual_arrival_s")
        filled.append(pl.coalesce("actual_departure_s", entry_time))
    return journeys.with_columns(filled)

"""What every timetable reader does to its trains' visits, once they are in running order."""

import polars as pl

from railopt.errors import InputError
from railopt.files.table import LINE_NUMBER
from railopt.ingest.schema import DAY_S, PLANNED_CALLS
from railopt.notices import Notice

# Sizes beyond which a timetable is refused. Each lies well above that of a national railway.
MAX_CALLS = 50_000_000
MAX_SERVICE_DAYS = 100_000_000
MAX_YEARS = 20

ARRIVAL, DEPARTURE = pl.col("planned_arrival_s"), pl.col("planned_departure_s")
IS_FIRST = pl.col("train").ne_missing(pl.col("train").shift())
IS_LAST = pl.col("train").ne_missing(pl.col("train").shift(-1))
_PREVIOUS_DEPARTURE = pl.when(~IS_FIRST).then(DEPARTURE.forward_fill().shift())
STARTS_CALL = IS_FIRST | pl.col("station").ne_missing(pl.col("station").shift())


def with_rising_times(visits: pl.DataFrame) -> pl.DataFrame:
    """Give a visit with one time both, and carry on past 24:00 where a train's clock starts again at 0:00."""
    visits = visits.with_columns(ARRIVAL.fill_null(DEPARTURE), DEPARTURE.fill_null(ARRIVAL))
    wraps_before = (_PREVIOUS_DEPARTURE - ARRIVAL > DAY_S // 2).fill_null(False)
    wraps_during = (ARRIVAL - DEPARTURE > DAY_S // 2).fill_null(False)
    visits = visits.with_columns(wraps=wraps_before.cast(pl.Int32) + wraps_during, wraps_during=wraps_during)
    wraps = pl.col("wraps").cum_sum()
    days = wraps - pl.when(IS_FIRST).then(wraps - pl.col("wraps")).forward_fill()
    return visits.with_columns(
        ARRIVAL + (days - pl.col("wraps_during")) * DAY_S, DEPARTURE + days * DAY_S
    ).drop("wraps", "wraps_during")


def without_faulty_trains(
    visits: pl.DataFrame, name: str, faults: dict[str, pl.Expr], notices: list[Notice]
) -> pl.DataFrame:
    """Leave out, with a warning, each train that no plan can be read from. `faults` adds a format's own."""
    trains = visits["train"].n_unique()
    faults = faults | {
        "has no time at its first or last stop": (IS_FIRST | IS_LAST) & ARRIVAL.is_null(),
        "goes back in time": (DEPARTURE < ARRIVAL) | (_PREVIOUS_DEPARTURE > ARRIVAL),
        "visits fewer than two stations": IS_LAST & pl.when(STARTS_CALL).then(IS_FIRST).forward_fill(),
    }
    causes = []
    for cause, is_faulty in faults.items():
        faulty = visits.filter(is_faulty).unique("train", keep="first", maintain_order=True)
        if faulty.height:
            place = f"{name}, line {faulty[LINE_NUMBER][0]}" if LINE_NUMBER in faulty else name
            causes.append(
                f"{place}: train {faulty['train'][0]!r} {cause}. Trains like it: {faulty.height:,}."
            )
            visits = visits.filter(~pl.col("train").is_in(faulty["train"].implode()))
    if 2 * visits["train"].n_unique() < trains:
        raise InputError(f"{' '.join(causes)} That leaves too few of the {trains:,} trains to go on with.")
    notices.extend(Notice("faulty_trains", f"{cause} They are left out.") for cause in causes)
    return visits


def planned_calls(visits: pl.DataFrame) -> pl.DataFrame:
    """Make PLANNED_CALLS, in which visits in a row to one station are one call.

    A train whose data begins or ends where it `passes` runs on beyond it, so it keeps both times there.
    """
    if not visits.select(STARTS_CALL.all()).item():
        visits = visits.group_by(call=STARTS_CALL.cum_sum(), maintain_order=True).agg(
            pl.col("train", "line", "service", "station", "min_run_s", "block").first(),
            *(ARRIVAL.min(), DEPARTURE.max(), pl.col("min_dwell_s").max()),
            *(pl.col("stops", "keeps_dwell").any(), pl.col("exact", "passes").all()),
        )
    passes = pl.col("passes") & (ARRIVAL == DEPARTURE)
    goes_back = ~IS_FIRST & ~IS_LAST & (pl.col("station").shift() == pl.col("station").shift(-1))
    calls = visits.with_columns(
        planned_arrival_s=pl.when(passes | ~IS_FIRST).then(ARRIVAL),
        planned_departure_s=pl.when(passes | ~IS_LAST).then(DEPARTURE),
        keeps_dwell=pl.col("keeps_dwell") | goes_back,
    )
    return calls.select(pl.col(name).cast(dtype) for name, dtype in PLANNED_CALLS.items())


def check_limit(name: str, size: int, limit: int, what: str) -> None:
    if size > limit:
        raise InputError(
            f"{name}: comes to more than {limit:,} {what}, which is the limit for one timetable."
        )

"""The published formats, each a mapping of its columns onto railopt's names."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl

from railopt.files.table import Table
from railopt.files.values import flag, is_missing
from railopt.notices import Notice

# Why a sound row is of no use, such as a bus's. These rows do not count towards "mostly rejected".
SKIP = "skip"
_UNPLANNED = "not in the timetable"


@dataclass(frozen=True)
class Format:
    """`cells` maps railopt's column names to expressions on the table's columns."""

    name: str
    required: tuple[str, ...]
    optional: tuple[str, ...]
    cells: Mapping[str, pl.Expr] = field(repr=False)
    timezone: str | None = None
    lists_coupled_trains: bool = False
    notices: tuple[Notice, ...] = ()

    def missing_from(self, table: Table) -> list[str]:
        return [column for column in self.required if table.position(column) is None]


def _given(column: str) -> pl.Expr:
    text = pl.col(column).cast(pl.String)
    return pl.when(~is_missing(text)).then(text)


def joined(*columns: str) -> pl.Expr:
    """Several cells as one, such as a date and a time. With the last one empty, there is no value."""
    # A workbook gives a date a time of midnight, and a time a date of its day zero.
    padding = r"^(?:1899-12-3[01]|1900-01-01|1904-01-01) |^(\d{4}-\d\d-\d\d) 00:00:00(?:\.0+)?$"
    parts = [_given(column).str.replace(padding, "${1}") for column in columns]
    return pl.when(parts[-1].is_not_null()).then(pl.concat_str(parts, separator=" ", ignore_nulls=True))


def _is_set(column: str) -> pl.Expr:
    return flag(pl.col(column)).fill_null(False)


def _darwin() -> Format:
    def measured(event: str) -> pl.Expr:
        return pl.when(~_is_set(f"{event}_atRemoved")).then(f"{event}_at")

    is_public = _given("pta").is_not_null() | _given("ptd").is_not_null()
    # Some exports, and some runs in any export, have no public times at all.
    is_operational = ~is_public & is_public.any().over("rid")
    passes = _given("wtp").is_not_null()
    is_unmeasured = _given("arr_at").is_null() & _given("dep_at").is_null()
    return Format(
        "darwin",
        required=("rid", "tpl", "wta", "wtp", "wtd", "arr_at", "pass_at", "dep_at"),
        optional=("cr_code", "pta", "ptd", "arr_atRemoved", "pass_atRemoved", "dep_atRemoved"),
        cells={
            # A RID is the date on which the train starts, then a number that stays from day to day.
            "service_date": pl.coalesce(pl.col("rid").str.extract(r"^(\d{8})"), "rid"),
            "train": pl.col("rid").str.replace(r"^\d{8}", "").replace("", None),
            "station": pl.col("tpl"),
            "planned_arrival": pl.when(passes).then("wtp").otherwise("wta"),
            "actual_arrival": pl.when(passes).then(measured("pass")).otherwise(measured("arr")),
            "planned_departure": pl.when(passes).then("wtp").otherwise("wtd"),
            "actual_departure": pl.when(passes).then(measured("pass")).otherwise(measured("dep")),
            "stops": ~passes & ~is_operational,
            # The reason also stands on the part of a run that did take place.
            "cancelled": _given("cr_code").is_not_null() & is_unmeasured & ~passes,
        },
        timezone="Europe/London",
    )


def _istdaten() -> Format:
    def measured(side: str) -> pl.Expr:
        is_real = pl.col(f"{side}_PROGNOSE_STATUS").str.to_uppercase() == "REAL"
        return pl.when(is_real).then(f"{side}_PROGNOSE")

    product = pl.col("PRODUKT_ID").str.to_lowercase()
    is_bus = pl.col("VERKEHRSMITTEL_TEXT").str.to_uppercase().is_in(["B", "BUS", "EV"])
    return Format(
        "istdaten",
        required=(
            *("BETRIEBSTAG", "FAHRT_BEZEICHNER", "BPUIC"),
            *("ANKUNFTSZEIT", "AN_PROGNOSE", "AN_PROGNOSE_STATUS"),
            *("ABFAHRTSZEIT", "AB_PROGNOSE", "AB_PROGNOSE_STATUS"),
        ),
        optional=(
            *("PRODUKT_ID", "VERKEHRSMITTEL_TEXT", "LINIEN_TEXT", "HALTESTELLEN_NAME"),
            *("FAELLT_AUS_TF", "DURCHFAHRT_TF", "ZUSATZFAHRT_TF"),
        ),
        cells={
            "service_date": pl.col("BETRIEBSTAG"),
            "train": pl.col("FAHRT_BEZEICHNER"),
            "line": pl.col("LINIEN_TEXT"),
            "station": _swiss_station(pl.col("BPUIC")),
            "station_name": pl.col("HALTESTELLEN_NAME"),
            "planned_arrival": pl.col("ANKUNFTSZEIT"),
            "actual_arrival": measured("AN"),
            "planned_departure": pl.col("ABFAHRTSZEIT"),
            "actual_departure": measured("AB"),
            "stops": ~flag(pl.col("DURCHFAHRT_TF")),
            "cancelled": pl.col("FAELLT_AUS_TF"),
            "extra": _is_set("ZUSATZFAHRT_TF"),
            SKIP: pl.when(is_bus | ~product.is_in(["zug", "zahnradbahn", "metro"])).then(
                pl.lit("not a train")
            ),
        },
        timezone="Europe/Zurich",
    )


def _swiss_station(stop: pl.Expr) -> pl.Expr:
    """The seven-digit number of the station, also where newer files give a platform or a SLOID."""
    from_sloid = "85" + stop.str.extract(r"^ch:1:sloid:(\d{1,5})(?::|$)").str.zfill(5)
    return pl.coalesce(stop.str.extract(r"^(\d{7})\d\d$"), from_sloid, stop)


def _dutch_train() -> pl.Expr:
    """A service that changes its number on the way keeps its first; a portion of it has its own."""
    service = pl.col("Service:RDT-ID")
    runs_on = pl.col("Stop:Departure time").shift().is_not_null() & pl.col("Stop:Arrival time").is_not_null()
    continues = (service == service.shift()).fill_null(False) & runs_on
    return pl.col("Service:Train number").first().over((~continues).cum_sum())


def _rijdendetreinen() -> Format:
    def is_cancelled(kind: str) -> pl.Expr:
        return flag(pl.col(f"Stop:{kind} cancelled"))

    def delay(kind: str) -> pl.Expr:
        return pl.when(is_cancelled(kind).ne_missing(True)).then(f"Stop:{kind} delay")

    kinds = ("Arrival", "Departure")
    is_replacement = pl.col("Service:Type").str.contains(r"(?i)bus|taxi|tram|metro|veer|boot|i\.?p\.?v")
    return Format(
        "rijdendetreinen",
        required=(
            *("Service:Date", "Service:Type", "Service:Train number", "Stop:Station code"),
            *(f"Stop:{kind} {what}" for kind in kinds for what in ("time", "delay", "cancelled")),
        ),
        optional=("Service:RDT-ID", "Stop:Station name"),
        cells={
            "service_date": pl.col("Service:Date"),
            "train": _dutch_train(),
            "line": pl.col("Service:Type"),
            "station": pl.coalesce("Stop:Station code", "Stop:Station name"),
            "station_name": pl.col("Stop:Station name"),
            "planned_arrival": pl.col("Stop:Arrival time"),
            "arrival_delay_min": delay("Arrival"),
            "planned_departure": pl.col("Stop:Departure time"),
            "departure_delay_min": delay("Departure"),
            "cancelled": pl.min_horizontal(map(is_cancelled, kinds)),
            "extra": pl.col("Service:Type").str.to_lowercase() == "extra trein",
            SKIP: pl.when(is_replacement).then(pl.lit("not a train")),
        },
        timezone="Europe/Amsterdam",
        lists_coupled_trains=True,
        notices=(
            Notice(
                "records_coarse",
                "Rijden de Treinen gives delays in whole minutes, and early running as no delay.",
                "note",
            ),
        ),
    )


def _digitraffic(row_prefix: str) -> Format:
    def of_row(column: str) -> pl.Expr:
        return pl.col(row_prefix + column)

    return Format(
        "digitraffic",
        required=(
            *("departureDate", "trainNumber"),
            *(row_prefix + column for column in ("stationShortCode", "type", "scheduledTime", "actualTime")),
        ),
        optional=(
            *("trainType", "commuterLineID", "deleted", "cancelled"),
            *(
                row_prefix + column
                for column in ("stationUICCode", "trainStopping", "commercialStop", "cancelled")
            ),
        ),
        cells={
            "service_date": pl.col("departureDate"),
            "train": pl.col("trainNumber"),
            "line": pl.coalesce(_given("commuterLineID"), "trainType"),
            "station": of_row("stationShortCode"),
            "station_name": of_row("stationUICCode"),
            "event": of_row("type"),
            "planned": of_row("scheduledTime"),
            "actual": of_row("actualTime"),
            "stops": flag(of_row("trainStopping")) & flag(of_row("commercialStop")).ne_missing(False),
            "cancelled": _is_set("cancelled") | _is_set(row_prefix + "cancelled"),
            SKIP: pl.when(_is_set("deleted")).then(pl.lit("deleted from the timetable")),
        },
        timezone="Europe/Helsinki",
    )


def _infrabel() -> Format:
    def moment(side: str, end: str) -> pl.Expr:
        # With the hour's leading zero, the quick reader of clock times applies.
        return joined(f"{side}_DATE_{end}", f"{side}_TIME_{end}").str.replace(r" (\d:)", " 0${1}")

    times = [(side, end) for side in ("PLANNED", "REAL") for end in ("ARR", "DEP")]
    is_on_the_way = _given("PLANNED_TIME_ARR").is_not_null() & _given("PLANNED_TIME_DEP").is_not_null()
    return Format(
        "infrabel",
        required=("DATDEP", "TRAIN_NO", "PTCAR_LG_NM_NL", *(f"{side}_TIME_{end}" for side, end in times)),
        optional=("RELATION", "PTCAR_NO", "THOP1_COD", *(f"{side}_DATE_{end}" for side, end in times)),
        cells={
            "service_date": pl.col("DATDEP"),
            "train": pl.col("TRAIN_NO"),
            "line": pl.col("RELATION"),
            "station": pl.coalesce("PTCAR_LG_NM_NL", "PTCAR_NO"),
            "station_name": pl.col("PTCAR_NO"),
            "planned_arrival": moment("PLANNED", "ARR"),
            "actual_arrival": moment("REAL", "ARR"),
            "planned_departure": moment("PLANNED", "DEP"),
            "actual_departure": moment("REAL", "DEP"),
            "stops": ~(pl.col("THOP1_COD").is_in(["D", "P"]) & is_on_the_way),
            "extra": pl.col("RELATION").str.contains("^(EXTRA|CHARTER)"),
        },
        timezone="Europe/Brussels",
    )


def _njtransit() -> Format:
    return Format(
        "njtransit",
        required=("date", "train_id", "from", "to", "scheduled_time", "actual_time", "status"),
        optional=("to_id", "line"),
        cells={
            "service_date": pl.col("date"),
            "train": pl.col("train_id"),
            "line": pl.col("line"),
            "station": pl.col("to"),
            "station_name": pl.col("to_id"),
            "planned_departure": pl.col("scheduled_time"),
            "actual_departure": pl.col("actual_time"),
            "status": pl.col("status").fill_null("unknown"),
            SKIP: pl.when(_given("scheduled_time").is_null()).then(pl.lit(_UNPLANNED)),  # Amtrak's have none.
        },
        timezone="America/New_York",
        notices=(
            Notice(
                "records_coarse", "NJ Transit's departures are read off its boards once a minute.", "note"
            ),
        ),
    )


def _tides(given: str) -> Format:
    """The standard requires no time, so a table is known by the times of one `given` kind."""
    times = {
        f"{ours}_{kind}": f"{theirs}_{kind}_time"
        for ours, theirs in (("planned", "schedule"), ("actual", "actual"))
        for kind in ("arrival", "departure")
    }
    # The words differ between versions: "Missing data", "Missing" and "missing".
    relationship = pl.col("schedule_relationship").str.to_lowercase()
    is_unplanned = pl.all_horizontal(
        _given(title).is_null() for title in times.values() if "schedule" in title
    )
    return Format(
        "tides",
        required=(
            "service_date",
            "trip_id_performed",
            "stop_id",
            times[f"planned_{given}"],
            times[f"actual_{given}"],
        ),
        optional=(*times.values(), "timepoint", "schedule_relationship", "route_id"),
        cells={
            "service_date": pl.col("service_date"),
            "train": pl.col("trip_id_performed"),
            "line": pl.col("route_id"),
            "station": pl.col("stop_id"),
            **{name: pl.col(title) for name, title in times.items()},
            "stops": pl.col("timepoint"),
            "status": relationship.str.extract("^(skipped|cancell?ed|missing)"),
            "extra": relationship.is_in(["added", "unscheduled", "duplicated"]),
            SKIP: pl.when(is_unplanned).then(pl.lit(_UNPLANNED)),
        },
    )


PRESETS = (
    _darwin(),
    _istdaten(),
    _rijdendetreinen(),
    # Digitraffic is JSON; those who flatten it may put the name of the list of rows before a row's fields.
    _digitraffic("timeTableRows_"),
    _digitraffic(""),
    _infrabel(),
    _njtransit(),
    _tides("arrival"),
    _tides("departure"),
)

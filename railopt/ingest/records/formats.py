"""The published formats, each a mapping of its columns onto railopt's names."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl

from railopt.files.table import Table
from railopt.files.values import flag, is_missing
from railopt.notices import Notice

# Why a sound row is of no use, such as a bus's. These rows do not count towards "mostly rejected".
SKIP = "skip"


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


def _darwin() -> Format:
    passes = _given("wtp").is_not_null()
    is_unmeasured = _given("arr_at").is_null() & _given("dep_at").is_null()
    return Format(
        "darwin",
        required=("rid", "tpl", "wta", "wtp", "wtd", "arr_at", "pass_at", "dep_at"),
        optional=("cr_code",),
        cells={
            # A RID is the date on which the train starts, then a number that stays from day to day.
            "service_date": pl.coalesce(pl.col("rid").str.extract(r"^(\d{8})"), "rid"),
            "train": pl.col("rid").str.slice(8).replace("", None),
            "station": pl.col("tpl"),
            "planned_arrival": pl.when(passes).then("wtp").otherwise("wta"),
            "actual_arrival": pl.when(passes).then("pass_at").otherwise("arr_at"),
            "planned_departure": pl.when(passes).then("wtp").otherwise("wtd"),
            "actual_departure": pl.when(passes).then("pass_at").otherwise("dep_at"),
            "stops": ~passes,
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
            *("FAELLT_AUS_TF", "DURCHFAHRT_TF"),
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
            *("trainType", "commuterLineID"),
            *(row_prefix + column for column in ("stationUICCode", "trainStopping", "cancelled")),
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
            "stops": of_row("trainStopping"),
            "cancelled": of_row("cancelled"),
        },
        timezone="Europe/Helsinki",
    )


# Digitraffic is JSON; those who flatten it may put the name of the list of rows before a row's fields.
PRESETS = (_darwin(), _istdaten(), _rijdendetreinen(), _digitraffic("timeTableRows_"), _digitraffic(""))

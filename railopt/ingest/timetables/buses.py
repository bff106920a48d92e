"""Tell replacement buses from the trains whose routes they share.

Stations are called "Bus Station" and trains are signed "X, then replacement bus", so the word alone
proves nothing. It counts in a service's code, at the start of a headsign or in its brackets, and at most
of a trip's stops.
"""

import polars as pl

_BUS = r"bus|buses|buss|bussi|busz|autobus|autobús|autobusz|autocar|autocarro|autobuz|linja-auto"
# Said only of a service on the road.
_REPLACEMENT = (
    r"rail replacement|replacement (bus|coach)\w*|bus (replacement|bridge|substitution)|\w*ersatzverkehr"
    r"|ersatzbus\w*|(auto)?(bus|cars?) de (substitution|remplacement)|(auto)?(bus|servizio) sostitutiv\w+"
    r"|autosostitu\w+|(trein)?vervangende? (bus|vervoer)\w*|(snel|stop)bus|bus i\.?p\.?v\.? trein"
    r"|ersättningsbuss\w*|buss ersätter|buss for tog|togbus\w*|korvaava (bussi|linja-auto)\w*"
    r"|zastępcza komunikacja|komunikacja zastępcza|náhradn[íá] (autobusová )?doprava|\w*pótlóbusz"
    r"|(servicio|transporte) alternativo por carretera|autobús (de sustitución|sustitutorio)"
    r"|autocarro de substituição|transbordo rodoviário"
)
_ABBREVIATIONS = r"(?-i:SEV|ZKA|NAD)"
_BUS_STOP = (
    rf"{_BUS}|bus(halte|bahnhof|steig|station|hållplats|holdeplass|terminal)\w*|buss(station|terminal)\w*"
    r"|coach (stop|station)|ZOB|(gare|halte) routière|autostazione|estación de autobuses|dworzec autobusowy"
)


def names_a_bus(name: pl.Expr) -> pl.Expr:
    """Whether a service's code, such as "Bus", "SEV 1" or "RE1 (bus)", is that of a bus."""
    word = rf"{_BUS}|{_ABBREVIATIONS}"
    is_bus = name.str.contains(rf"(?i)\b({_REPLACEMENT})\b|^({word})(\s|\d|-\d|$)|[\s(]({word})\)?$")
    is_railbus = name.str.contains(r"(?i)rail bus$|szynowy|kolejový")
    return (is_bus & ~is_railbus).fill_null(False)


def _describes_a_bus(text: pl.Expr) -> pl.Expr:
    """For free text, which may also name places and onward buses."""
    word = rf"{_REPLACEMENT}|{_BUS}|{_ABBREVIATIONS}"
    opens = rf"^({_REPLACEMENT}|{_ABBREVIATIONS})\b|^({_BUS})(:|\s*$|\s(to|nach|vers|per|naar|till?|do)\s)"
    return text.str.contains(rf"(?i){opens}|[(\[]({word})[)\]]|\s[-\u2013]\s({word})$").fill_null(False)


def replacement_buses(trips: pl.DataFrame, stops: pl.DataFrame, visits: pl.DataFrame) -> pl.Series:
    """The ids of those GTFS `trips` that run on the road."""
    places = pl.concat([stops["stop_name"], stops["stop_code"], stops["stop_id"]]).drop_nulls().implode()
    headsign, long_name = pl.col("trip_headsign"), pl.col("route_long_name")
    named = trips.filter(
        names_a_bus(pl.col("trip_short_name"))
        | names_a_bus(pl.col("route_short_name"))
        | _describes_a_bus(long_name)
        | long_name.str.contains(rf"(?i)^\S+\s({_REPLACEMENT})\b")
        | (_describes_a_bus(headsign) & ~headsign.is_in(places))
    )["train"]
    calls = visits.select("train", "stop_id").filter(pl.col("train").is_in(trips["train"].implode()))
    return pl.concat([named, _at_bus_stops(calls, stops)]).unique().sort()


def _at_bus_stops(calls: pl.DataFrame, stops: pl.DataFrame) -> pl.Series:
    name = pl.col("stop_name")
    marked = stops.select(
        "stop_id",
        is_certain=names_a_bus(pl.col("platform_code"))
        | name.str.contains(rf"(?i)\b({_REPLACEMENT})\b|\b(?-i:SEV|ZKA)\b.|.\b(?-i:SEV|ZKA)\b")
        # SNCF gives each station a stop for its coaches.
        | pl.col("stop_id").str.contains("OCECar", literal=True),
        is_likely=name.str.contains(rf"(?i)\b({_BUS_STOP})\b"),
    ).filter(pl.col("is_certain") | pl.col("is_likely"))
    if marked.is_empty():
        return calls["train"].clear()
    calls = calls.join(marked.unique("stop_id"), on="stop_id", how="left").fill_null(False)
    is_certain, is_likely = pl.col("is_certain"), pl.col("is_likely")
    calls = calls.with_columns(is_train=(is_certain | is_likely).mean().over("train") <= 0.5)
    # A stop that a train calls at is an interchange, whatever its name.
    calls = calls.with_columns(is_road=is_certain | (is_likely & ~pl.col("is_train").any().over("stop_id")))
    shares = calls.group_by("train").agg(pl.col("is_certain", "is_road").mean())
    return shares.filter((is_certain >= 0.5) | (pl.col("is_road") > 0.5))["train"]

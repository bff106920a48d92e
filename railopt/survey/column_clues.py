"""What the title and the cells of an unknown column suggest that it holds, and how two of times relate."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import polars as pl

from railopt.errors import InputError
from railopt.files.table import folded
from railopt.files.values import flag, is_missing
from railopt.ingest.records.dates import DateReader
from railopt.ingest.records.digits import DigitSpellings
from railopt.ingest.records.schema import CLOCK, KINDS
from railopt.ingest.records.times import read_delays, read_times
from railopt.ingest.records.words import EVENTS, STATUSES
from railopt.ingest.schema import DAY_S

# Patterns on a title in lower case, without accents and with a space between its words.
_HINTS = {
    "arrival": r"\barr|arriv|ankunft|aankomst|ankomst|llegada|chegada|przyj|prijezd|saapu"
    r"|\b(an|ank|in|[spwae]?ta)\b",
    "departure": r"\bdep|depart|abfahrt|vertrek|avgang|afgang|parten|salida|partida|odj|lahto"
    r"|\b(ab|abf|out|[spwae]?td)\b",
    "planned": r"plan|sched|\bsch\b|soll|timetab|booked|gbtt|wtt|aimed|\bdue\b|theori|teori|prevu"
    r"|program|previst|advertis|annonser|tidtabell|\b(pt|[spw]t[ad])\b",
    "actual": r"actual|\bact\b|real|\breel|\bist(?!at)|werkelijk|uitvoer|echt|observ|measur|record|effe[ct]t"
    r"|tatsach|faktisk|chang|\b(ct|rt|at[ad]|(arr|dep) at)\b",
    "forecast": r"estim|\best\b|forecast|predict|prognos|expect|verwacht|\bet[ad]\b",
    "polled": r"poll|scrap|fetch|snapshot|retriev|collect|crawl|queri|query|abruf|abfrage|captur|\bas of\b",
    "clerical": r"creat|updat|modif|export|insert|load",
    "time": r"time|zeit|tijd|heure|\bora|hora|tid|\bts\b",
    "delay": r"delay|late|verspat|verspaet|vertraging|retard|ritardo|retraso|atraso|forsen|forsink|opozn"
    r"|devia|abweich|diff|variation",
    "duration": r"travel|dwell|durat|running|run ?time|wait|buffer|headway|dauer|fahrzeit|haltezeit|rijtijd",
    "minutes": r"\bmin|minut",
    "seconds": r"\b(s|sec|secs|sek)\b|se[ck][ou]nd",
    "date": r"date|datum|\bday\b|tag\b|dag\b|jour\b|\bdata\b|fecha|giorno|dato|paiva",
    "service": r"servi|operat|betrieb|verkeer|traffic|\brun\b|start|circul",
    "train": r"train|zug|trein|\btren|\btag ?n|\btog|juna|pociag|vlak|trip|fahrt|\brit|journey"
    r"|\bride|headcode|course|\b(run|service|rid|uid)\b",
    "number": r"\b(id|no|nr|num|code|uid)\b|n[ou]m+[be]+r|nr\b",
    "station": r"station|stop|halt|bahnhof|\bbhf|gare|stazione|estaci|stacja|asema|locat"
    r"|tiploc|stanox|\bcrs|betriebsstelle|\bdrp\b|place|point|arret|\bort\b|plats|\beva\b",
    "name": r"name|naam|\bnom\b|nome|nombre|namn",
    "elsewhere": r"origin|destin|final|first|last|next|prev\b|previous|\bfrom\b|ziel|richt|direction|headsign"
    r"|platform|track|gleis|spoor|\bseq|order|index|categ|type|typ\b|count\b|operator",
    "line": r"line|linie|lijn|ligne|linja|linje|route|serie|relation",
    "product": r"(train|zug|service) ?(type|typ|categ|gattung)|treinsoort|gattung|product",
}
_MOST = 0.8


class Column:
    """A sample of one column, as text."""

    def __init__(self, title: str, cells: pl.Series) -> None:
        self.title = title
        self.cells = pl.select(pl.when(~is_missing(pl.lit(cells))).then(cells)).to_series()
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", unicodedata.normalize("NFC", title))
        plain = unicodedata.normalize("NFKD", spaced).encode("ascii", "ignore").decode().lower()
        self._hints = {hint for hint, pattern in _HINTS.items() if re.search(pattern, plain)}
        self.distinct = self.cells.drop_nulls().unique(maintain_order=True)
        self.is_digits = self._mostly(self.cells.str.contains(r"^\d+(\.0+)?$").replace(False, None))

    def hints(self, *hints: str) -> bool:
        return not self._hints.isdisjoint(hints)

    @property
    def kind(self) -> str | None:
        kinds = self._hints & {"arrival", "departure"}
        return kinds.pop() if len(kinds) == 1 else None

    @cached_property
    def date_order(self) -> str | None:
        """None unless the dates leave it open. Then the order under which they lie closest together."""
        with suppress(InputError):
            DateReader(self.title, None).read(self.cells)
            return None

        def misfit(order: str) -> tuple[int, int]:
            days = DateReader(self.title, order).read(self.cells).cast(pl.Int32)
            return days.null_count(), max(days.drop_nulls(), default=0) - min(days.drop_nulls(), default=0)

        return min(("dmy", "mdy", "ymd"), key=misfit)

    @cached_property
    def is_date(self) -> bool:
        if self.times is not None or (
            self.is_digits and len(self.distinct[0]) < 8 and not self.hints("date")
        ):
            return False
        return self._mostly(DateReader(self.title, self.date_order).read(self.cells))

    @cached_property
    def times(self) -> pl.DataFrame | None:
        """The `seconds` and `basis` of a column of times. Bare digits are times only if the title says so."""
        is_named = self.hints("time", "planned", "actual", "arrival", "departure", "polled")
        is_number = self._mostly(self.cells.cast(pl.Float64, strict=False))
        if self.hints("delay", "duration") or (
            self.is_digits and (not is_named or self.hints("number", "elsewhere"))
        ):
            return None
        if is_number and self.hints("minutes", "seconds") and not self.hints("planned", "actual", "time"):
            return None
        spellings = DigitSpellings(self.title, None)
        with suppress(InputError):  # The whole table may settle it, and otherwise its reader asks.
            spellings.learn({"": self.cells}, None)
        times = read_times(self.cells, DateReader(self.title, self.date_order), spellings.of_column.get(""))
        clock_s = (times["seconds"] % DAY_S).drop_nulls()
        # A date may carry a time of midnight, and a duration reads as a time just after it.
        is_time = self._mostly(times["seconds"], 0.5) and (clock_s > 3_600).sum() > len(clock_s) / 2
        is_fraction = is_number and not self.is_digits and not is_named
        return times if is_time and not is_fraction and (is_named or clock_s.n_unique() > 2) else None

    @property
    def clock_s(self) -> pl.Series:
        assert self.times is not None
        return self.times["seconds"] % DAY_S

    @property
    def is_dated(self) -> bool:
        return self.times is not None and self._mostly(
            (self.times["basis"] != CLOCK).replace(False, None), 0.5
        )

    @cached_property
    def amounts(self) -> pl.Series | None:
        """A column of numbers or durations, in its own unit."""
        amounts = (
            read_delays(self.cells, 60)["seconds"].fill_null(read_delays(self.cells, 1)["seconds"] * 60) / 60
        )
        return amounts if self._mostly(amounts, 0.5) else None

    @cached_property
    def is_flag(self) -> bool:
        return len(self.distinct) <= 2 and self._mostly(pl.select(flag(pl.lit(self.cells))).to_series())

    @cached_property
    def is_event(self) -> bool:
        if not 2 <= len(self.distinct) <= 8:
            return False
        kinds = [(EVENTS | {"d": "departure", "p": "pass"}).get(folded(word)) for word in self.distinct]
        return {"arrival", "departure"} <= set(kinds) and kinds.count(None) <= len(kinds) / 4

    @cached_property
    def statuses(self) -> set[str | None]:
        """The meanings of its words, if it has few."""
        return {STATUSES.get(folded(word)) for word in self.distinct} if len(self.distinct) <= 12 else set()

    def _mostly(self, values: pl.Series, share: float = _MOST) -> bool:
        return values.count() > share * self.cells.count()


def by_side(times: Sequence[Column], has_delays: bool) -> tuple[list[Column], list[Column]]:
    """The planned and the actual times. Of those not named, a plan repeats from day to day."""
    actual = [column for column in times if column.hints("actual", "forecast")]
    planned = [column for column in times if column.hints("planned") and column not in actual]
    unnamed = [column for column in times if column not in (*planned, *actual)]
    if planned and actual:
        return planned, actual
    if planned or actual:
        return planned or unnamed, actual or unnamed
    is_two_events = len(unnamed) == 2 and (
        {column.kind for column in unnamed} == set(KINDS) or not _differ_by_day(*unnamed)
    )
    if len(unnamed) == 1 or is_two_events or (has_delays and len(unnamed) == 3):
        return unnamed, []
    ranked = sorted(unnamed, key=lambda column: column.clock_s.n_unique() / column.clock_s.count())
    half = ranked[: len(ranked) // 2]
    return [column for column in unnamed if column in half], [
        column for column in unnamed if column not in half
    ]


def _differ_by_day(first: Column, second: Column) -> bool:
    """Whether one is a measurement of the other. A planned arrival has the same departure every day."""
    pairs = pl.DataFrame({"first": first.clock_s, "second": second.clock_s}).drop_nulls()
    is_given_alike = (first.cells.is_null() == second.cells.is_null()).all()
    return pairs.n_unique() > 1.5 * min(each.n_unique() for each in pairs) or (
        is_given_alike and pairs.n_unique() == pairs.height
    )


def is_later(first: Column, second: Column) -> bool:
    """Whether the first is the departure of a stop, and the second its arrival."""
    gaps_s = (first.clock_s - second.clock_s + DAY_S // 2) % DAY_S - DAY_S // 2
    if (gaps_s != 0).any():
        return (gaps_s > 0).sum() > (gaps_s < 0).sum()
    # With no dwell, the departures are those that include the origins, and so begin earlier.
    return bool(first.clock_s.drop_nulls().to_numpy().mean() < second.clock_s.drop_nulls().to_numpy().mean())

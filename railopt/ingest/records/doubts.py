"""Signs that a table does not mean what its columns say. Each warning names the key that settles it."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

import numpy as np
import polars as pl

from railopt.config.record_source import RecordSource
from railopt.errors import some
from railopt.files.table import Table, folded
from railopt.files.values import flag, is_missing
from railopt.ingest.records.detect import measurement_name
from railopt.ingest.records.placeholders import delay_as_written_s
from railopt.ingest.records.schema import KINDS, RUN
from railopt.ingest.records.words import statuses_of
from railopt.notices import Notice

# A station with its planned arrival and departure.
Visit = tuple[str, int | None, int | None]

STATUS_TITLE = re.compile(r"status|state$|statut|[eé]tat$|zustand|toestand|stato$|estado")
CANCELLED_TITLE = re.compile(r"cancel|ausfall|ausgefallen|f(ä|ae)lltaus|opgeheven|uitval|supprim|annul")
FORECAST_TITLE = re.compile(r"estim|forecast|predict|prognos|expect|verwacht|imputed|interpolat")
_ORIGIN_TITLE = re.compile(r"source|qualit|type|kind|flag|quelle")
_MOST_SPARE_COLUMNS = 8
_MOST_STATUSES = 12
_SAMPLE_ROWS = 4_000
_SAMPLE_RUNS = 30
_ENOUGH = 30
_LONG_DELAY_S = 1_800


class Doubts:
    """Watches the rows of one table. `spare` are columns that are not read, and may hold a status."""

    def __init__(self, table: Table, used: Sequence[int], source: RecordSource) -> None:
        self._source, self._header = source, table.header
        unused = [at for at, title in enumerate(table.header) if title and at not in used]
        unused.sort(key=lambda at: not _hints_at_status(folded(table.header[at])))
        is_settled = any(name.endswith("status") for name in source.columns)
        self.spare = {} if is_settled else {f"spare {at}": at for at in unused[:_MOST_SPARE_COLUMNS]}
        self._delays: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._blanks: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._found: dict[str, Notice] = {}
        self._has_begun = False

    def watch(self, cells: pl.DataFrame, rows: pl.DataFrame) -> None:
        """Take a batch of cells, and the `PARSED` rows made of them."""
        if not self._has_begun and (clash := _clashing_run(rows)):
            self._found["train"] = Notice(
                "records_train_ids",
                f"The train id {clash[1]!r} is in two places at once on {clash[0]}, so it stands for several "
                "trains. Name the column that tells them apart, or several together, as in "
                'columns = { train = ["operator", "number"] }.',
            )
        self._has_begun = True
        if rows.height > _SAMPLE_ROWS:  # Every nth row could be the same station each time.
            chosen = pl.Series(np.sort(np.random.default_rng(0).integers(rows.height, size=_SAMPLE_ROWS)))
            cells = cells.select("^(actual|spare|event|.*delay).*$")[chosen]
            rows = rows.select("^(planned|actual)_.*$", "cancelled")[chosen]
        delays_s = rows.select(**{kind: delay_as_written_s(kind) for kind in KINDS})
        for kind in KINDS:
            if name := measurement_name(cells.columns, None if "event" in cells.columns else kind):
                self._count_delays(cells[name], delays_s[kind], rows)
        if self.spare:
            self._look_for_statuses(cells, rows)

    def notices(self) -> Iterator[Notice]:
        yield from self._found.values()
        for name, counts in self._delays.items():
            if counts["measured"] >= _ENOUGH and (doubt := self._about_delays(name, counts)):
                yield Notice("records_doubtful", doubt)

    def _count_delays(self, cells: pl.Series, delays: pl.Series, rows: pl.DataFrame) -> None:
        kind, delays_s = delays.name, delays.drop_nulls().to_numpy()
        counts = {
            "measured": len(delays_s),
            "zero": (delays_s == 0).sum(),
            "early": (delays_s < 0).sum(),
            "one_early": (delays_s == -60).sum(),
            "long": (abs(delays_s) > _LONG_DELAY_S).sum(),
        }
        if kind == "arrival":  # Departures do pile up at zero, since trains wait for their time.
            is_near = (abs(delays_s) <= 10) | (delays_s == 60)
            counts |= {"on_the_dot": counts["zero"], "just_early": (is_near & (delays_s < 0)).sum()}
            counts["near"] = is_near.sum() - counts["zero"]
        self._delays[cells.name].update(counts)
        if not counts["zero"]:
            self._delays[cells.name].update(
                with_seconds=(delays_s % 60 != 0).sum(), one=(delays_s == 60).sum()
            )
            texts = cells.cast(pl.String)
            is_due = pl.col(f"planned_{kind}_s").is_not_null() & ~pl.col("cancelled")
            blanks = texts.filter(rows.select(is_due & is_missing(pl.lit(texts))).to_series())
            self._blanks[cells.name].update(dict(blanks.fill_null("").value_counts().iter_rows()))

    def _about_delays(self, name: str, counts: Counter[str]) -> str | None:
        title = self._source.columns.get(name)
        stated = {**self._source.values.get(str(title), {}), **self._source.values.get(name, {})}
        blanks = self._blanks[name]
        if blanks and any(pl.select(is_missing(pl.lit(text or None, pl.String))).item() for text in stated):
            blanks = Counter()
        # In whole minutes, a delay of 0 is at least as common as one of a minute.
        skips_zero = not counts["with_seconds"] and counts["one"] >= _ENOUGH / 3
        if (
            not counts["zero"]
            and (skips_zero or not counts["early"])
            and blanks.total() > counts["measured"] / 20
        ):
            text, share = blanks.most_common(1)[0][0], blanks.total() / (blanks.total() + counts["measured"])
            return (
                f"By `{name}` no delay is ever zero, and {share:.0%} of the cells are blank. They count as "
                f'not measured. If they mean on time, set values.{name} = {{ "{text}" = "on time" }}; '
                f'if not, {{ "{text}" = "" }}.'
            )
        if not (counts["zero"] or counts["early"] or self._blanks[name]) and skips_zero:
            return (
                f"By `{name}` no train is ever on time. If the export lists late trains only, "
                "it overstates every delay."
            )
        if all(each["zero"] == each["measured"] for each in self._delays.values()):
            return "Every measurement equals its plan. Check in `columns` that these are the actual times."
        if (
            counts["just_early"] >= 3
            and counts["on_the_dot"] > max(_ENOUGH, counts["near"] / 2)
            and "0" not in stated
        ):
            return (
                f"By `{name}` far more trains arrive exactly on time than a second early or late. If those "
                "rows were not measured, mark them in columns.status or, for a delay, set "
                f'values.{name} = {{ "0" = "" }}; if they were, {{ "0" = "0" }}.'
            )
        if 2 * counts["long"] > counts["measured"]:
            return (
                f"By `{name}` most trains are over half an hour from their plan. Check its name in `columns` "
                "(delays end in _s or _min), and `time_format`."
            )
        if "delay" in name and counts["early"] == counts["one_early"] >= _ENOUGH / 3 and "-1" not in stated:
            return (
                f"The only negative delay in `{name}` is -1. If that is a "
                f'placeholder, set values.{name} = {{ "-1" = "" }}; if not, {{ "-1" = "-1" }}.'
            )
        return None

    def _look_for_statuses(self, cells: pl.DataFrame, rows: pl.DataFrame) -> None:
        delay_s = pl.coalesce(delay_as_written_s(kind) for kind in KINDS)
        is_measured = pl.any_horizontal(pl.col(f"actual_{kind}_s").is_not_null() for kind in KINDS)
        facts = rows.select(is_measured=is_measured, is_zero=delay_s == 0)
        for name, position in self.spare.items():
            words, title = cells[name], self._header[position]
            if name in self._found or words.dtype != pl.String or not 1 < words.n_unique() <= _MOST_STATUSES:
                continue
            measured = facts.with_columns(word=words).filter("is_measured")
            counts = measured.group_by("word").agg(pl.len(), pl.col("is_zero").sum()).sort("word")
            if suspects := _suspect_words(folded(title), counts):
                self._found[name] = Notice(
                    "records_status",
                    f"The column `{title}` is not read, so its rows with {some(map(repr, suspects))} count "
                    f'as measured. If it marks forecasts or cancellations, set columns.status = "{title}" '
                    'and explain its words in `values`; if not, set columns.status = "".',
                )


def _hints_at_status(title: str) -> bool:
    return any(hint.search(title) for hint in (STATUS_TITLE, CANCELLED_TITLE, FORECAST_TITLE, _ORIGIN_TITLE))


def _suspect_words(title: str, counts: pl.DataFrame) -> list[str]:
    """`counts` has, for each word of a column, its measured rows and those of them that equal the plan."""
    word, status = pl.col("word"), pl.lit(statuses_of(counts["word"]))
    rows, zeros = pl.col("len"), pl.col("is_zero")
    is_suspect = status.is_in(["forecast", "cancelled"])
    if CANCELLED_TITLE.search(title) or FORECAST_TITLE.search(title):
        is_suspect |= flag(word)
    if STATUS_TITLE.search(title):
        is_suspect |= status.is_null() & (pl.len() > 1)
    elif _hints_at_status(title):
        repeats_plan = (zeros == rows) & (rows >= _ENOUGH) & (2 * (zeros.sum() - zeros) < rows.sum() - rows)
        is_suspect |= status.is_null() & repeats_plan
    return counts.filter(is_suspect)["word"].drop_nulls().to_list()


def _clashing_run(rows: pl.DataFrame) -> tuple[object, ...] | None:
    """A service date and train that cannot be one train. An id that several share has more rows than most."""
    stretches = rows["train"].rle().struct.unnest()  # Most files list a train's rows together.
    busiest = stretches.group_by("value").sum().top_k(_SAMPLE_RUNS, by=("len", "value"))["value"]
    is_busy = np.repeat(stretches["value"].is_in(busiest.implode()).to_numpy(), stretches["len"].to_numpy())
    sample = rows.select(*RUN, "station", "planned_arrival_s", "planned_departure_s").filter(is_busy)
    starts = sample.filter(pl.col("planned_arrival_s").is_null()).select(RUN)
    if not (starts.is_duplicated().any() or sample.select(*RUN, "station").is_duplicated().any()):
        return None
    sample = sample.sort(pl.len().over(RUN), *RUN, descending=True).head(_SAMPLE_ROWS)
    runs = defaultdict(set)
    for day, train, *visit in sample.iter_rows():
        runs[day, train].add(tuple(visit))
    return next((run for run in sorted(runs) if _is_in_two_places(_in_order(runs[run]))), None)


def _in_order(visits: set[Visit]) -> list[Visit]:
    """Sort by time, and join an arrival to the departure from the same station that follows it."""

    def moment(visit: Visit) -> tuple[int, bool, str]:
        station, arrival_s, departure_s = visit
        return (departure_s or 0) if arrival_s is None else arrival_s, arrival_s is None, station

    joined: list[Visit] = []
    waiting: dict[str, int] = {}
    for station, arrival_s, departure_s in sorted(visits, key=moment):
        if arrival_s is None and (at := waiting.pop(station, None)) is not None:
            joined[at] = station, joined[at][1], departure_s
            continue
        if departure_s is None:
            waiting[station] = len(joined)
        joined.append((station, arrival_s, departure_s))
    return joined


def _is_in_two_places(visits: Sequence[Visit]) -> bool:
    """Two trains are under way at once, or the way jumps about: on a line a station has two neighbours."""
    changes = [(arrival_s is None) - (departure_s is None) for _, arrival_s, departure_s in visits]
    under_way = list(accumulate(changes))
    if changes.count(1) == changes.count(-1) > 1 and min(under_way) == 0 and max(under_way) > 1:
        return True
    neighbours = defaultdict(set)
    for (station, *_), (following, *_) in pairwise(visits):
        neighbours[station].add(following)
        neighbours[following].add(station)
    tangled = [station for station, others in neighbours.items() if len(others) > 2 or station in others]
    return len(neighbours) > 1 and 2 * len(tangled) >= len(neighbours)

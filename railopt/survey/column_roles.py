"""Propose which column of an unknown table is which. Titles go first, and contents decide the rest."""

import re
from collections.abc import Callable, Sequence
from itertools import permutations
from typing import Any

import polars as pl

from railopt.config.record_source import COLUMN_NAMES
from railopt.files.table import folded
from railopt.files.values import flag
from railopt.ingest.records.doubts import CANCELLED_TITLE, FORECAST_TITLE, STATUS_TITLE
from railopt.ingest.records.schema import KINDS
from railopt.ingest.schema import DAY_S
from railopt.survey.column_clues import Column, by_side, is_later

_MOST_ID_COLUMNS = 12
# Half of the delays that are not zero lie below this in minutes, and hardly ever in seconds.
_DELAY_IN_MINUTES = 12


def propose_keys(columns: Sequence[Column]) -> tuple[dict[str, Any], list[str]]:
    """The keys of a `[[records]]` table, and a sentence on each choice that rests on little."""
    roles = _Roles(columns)
    roles.find_words()
    roles.find_times()
    roles.find_date()
    roles.find_train_and_station()
    roles.find_delays()
    roles.find_labels()
    keys: dict[str, Any] = {
        "columns": {name: roles.found[name].title for name in COLUMN_NAMES if name in roles.found},
        "values": roles.values,
    }
    dated = (column for column in roles.found.values() if column.is_dated or column.is_date)
    if order := next((column.date_order for column in dated if column.date_order), None):
        keys["date_order"] = order
        roles.guesses.append(
            "The dates do not show whether the day or the month comes first: check date_order."
        )
    return keys, roles.guesses


class _Roles:
    """Each `find_` method moves some of the free columns into `found`, under railopt's names."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self._free = [column for column in columns if len(column.distinct)]
        self.found: dict[str, Column] = {}
        self.values: dict[str, dict[str, str]] = {}
        self.guesses: list[str] = []

    def find_words(self) -> None:
        timed = {column.kind for column in self._free if column.times is not None}
        if not timed.issuperset(KINDS):
            self._take("event", lambda column: column.is_event)
        self._take(
            "cancelled",
            lambda column: column.is_flag and not column.kind and _is_titled(column, CANCELLED_TITLE),
        )
        for kind in (None,) if "event" in self.found else (*KINDS, None):
            name = f"{kind}_status" if kind else "status"
            if self._take(name, lambda column, kind=kind: column.kind == kind and _is_status(column)):
                continue
            for title, meaning in (FORECAST_TITLE, "forecast"), (CANCELLED_TITLE, "cancelled"):
                flags = [
                    each
                    for each in self._free
                    if each.is_flag and each.kind == kind and _is_titled(each, title)
                ]
                is_needless = meaning == "cancelled" and not kind
                if flags and name not in self.found and not is_needless:
                    self._give(name, flags[0])
                    words = flags[0].distinct
                    self.values[name] = {
                        word: meaning if is_set else "measured"
                        for word, is_set in zip(
                            words, pl.select(flag(pl.lit(words))).to_series(), strict=True
                        )
                    }

    def find_times(self) -> None:
        self._take("polled_at", lambda column: column.times is not None and column.hints("polled"))
        times = [column for column in self._free if column.times is not None]
        self._free = [column for column in self._free if column not in times]
        times = [
            column for column in times if column.hints("planned", "actual") or not column.hints("clerical")
        ]
        has_delays = any(column.hints("delay") and column.amounts is not None for column in self._free)
        if any(column.hints("actual") for column in times):
            times = [column for column in times if not column.hints("forecast") or column.hints("actual")]
        if sum(bool(column.kind) for column in times) >= 2:
            times = [column for column in times if column.kind or column.hints("planned", "actual")]
        for side, columns in zip(("planned", "actual"), by_side(times, has_delays), strict=True):
            if "event" in self.found:
                self.found.update(zip([side], _richest_last(columns)[-1:], strict=False))
            else:
                self.found.update(
                    {f"{side}_{kind}": column for kind, column in self._by_kind(columns).items()}
                )
        for name, column in self.found.items():
            if name.startswith("actual") and column.hints("forecast"):
                self.guesses.append(
                    f"{column.title} may hold forecasts. They must not count as measurements."
                )

    def find_date(self) -> None:
        dates = [column for column in self._free if column.is_date]
        self._free = [column for column in self._free if column not in dates]
        if dates:
            self.found["service_date"] = max(
                dates,
                key=lambda column: (
                    not column.hints("clerical", "polled"),
                    column.hints("service"),
                    not column.hints("actual", "arrival"),
                    column.cells.count(),
                ),
            )

    def find_train_and_station(self) -> None:
        """With the date they tell the rows apart, and a train's times lie closer than a station's."""
        plans = [column for name, column in self.found.items() if name.startswith("planned")]
        ids = [
            column
            for column in self._free
            if column.cells.count() > 0.9 * len(column.cells) and not column.is_flag
        ]
        ids = [column for column in ids if not column.hints("delay")]
        ids = sorted(ids, key=lambda column: -max(_as_train(column), _as_station(column)))[:_MOST_ID_COLUMNS]
        if not plans or len(ids) < 2:
            return
        clock_s = pl.select(pl.coalesce(column.clock_s for column in plans)).to_series()
        if "service_date" in self.found:
            days = self.found["service_date"].cells
        else:
            days = pl.select(
                pl.coalesce(each.times["seconds"] // DAY_S for each in plans if each.times is not None)
            ).to_series()
        events = self.found["event"].cells if "event" in self.found else pl.zeros(len(days), eager=True)
        rows = pl.DataFrame({"day": days, "event": events, "clock_s": clock_s})
        rows = rows.with_columns(**{str(at): column.cells for at, column in enumerate(ids)})
        extent_s = pl.col("clock_s").max() - pl.col("clock_s").min()
        alone = {}
        for at in range(len(ids)):
            groups = rows.group_by("day", str(at)).agg(pl.len(), extent=extent_s / DAY_S)
            alone[at] = groups.select(pl.col("extent").mean().fill_null(0), (pl.col("len") > 1).mean()).row(0)

        def merit(pair: tuple[int, int]) -> float:
            train, station = pair
            calls = rows.group_by("day", "event", str(train), str(station)).agg(
                times=pl.col("clock_s").n_unique()
            )
            has_one_time = calls.height / calls["times"].sum()
            (train_extent, train_repeats), (station_extent, station_repeats) = alone[train], alone[station]
            contents = (
                6 * has_one_time + 2 * (train_repeats + station_repeats) + station_extent - 2 * train_extent
            )
            return float(contents + _as_train(ids[train]) + _as_station(ids[station]))

        train, station = max(permutations(range(len(ids)), 2), key=merit)
        self._give("train", ids[train])
        self._give("station", ids[station])

    def find_delays(self) -> None:
        """Delays serve where a planned time has no actual one."""
        unmeasured = [
            name.removeprefix("planned").lstrip("_")
            for name in self.found
            if name.startswith("planned") and name.replace("planned", "actual") not in self.found
        ]
        numbers = [column for column in self._free if column.amounts is not None and not column.is_flag]
        delays = [column for column in numbers if column.hints("delay") and not column.hints("number")]
        if not delays and not any(name.startswith("actual") for name in self.found):
            delays = [
                column for column in numbers if not column.hints("duration") and self._varies_by_day(column)
            ]
        for kind in unmeasured:
            fitting = [column for column in delays if column.kind == kind]
            fitting = fitting or [column for column in delays if not column.kind or not kind]
            if not fitting:
                continue
            plan = self.found[f"planned_{kind}".rstrip("_")]
            column = min(fitting, key=lambda each: (each.cells.is_not_null() & plan.cells.is_null()).sum())
            delays.remove(column)
            self._give(f"{kind}_delay_{self._unit_of(column)}".lstrip("_"), column)

    def find_labels(self) -> None:
        if "station" in self.found:
            self._take(
                "station_name",
                lambda column: (
                    column.hints("station", "name")
                    and not column.hints("elsewhere", "train")
                    and self._follows(column, "station", both_ways=True)
                ),
            )
        if "train" in self.found:
            for hint in "line", "product":
                self._take(
                    "line",
                    lambda column, hint=hint: (
                        column.hints(hint)
                        and self._follows(column, "train")
                        and len(column.distinct) <= len(self.found["train"].distinct)
                    ),
                )

    def _by_kind(self, columns: Sequence[Column]) -> dict[str, Column]:
        """Of two times that are not named, the earlier is the arrival."""
        kinds = {column.kind: column for column in _richest_last(columns) if column.kind}
        unnamed = [column for column in columns if not column.kind][:2]
        if len(unnamed) == 2 and is_later(*unnamed):
            unnamed.reverse()
        open_kinds = [kind for kind in KINDS if kind not in kinds]
        if len(columns) == 1 and unnamed:
            open_kinds = [kind for kind in KINDS if f"planned_{kind}" in self.found] or open_kinds
            if not any(name.startswith("planned") for name in self.found):
                open_kinds = [
                    kind for kind in KINDS if any(each.kind == kind for each in self._free)
                ] or open_kinds
                self.guesses.append(
                    f"{unnamed[0].title} is taken for the {open_kinds[0]}; its name does not say."
                )
        return kinds | dict(zip(open_kinds, unnamed, strict=False))

    def _unit_of(self, column: Column) -> str:
        if column.hints("minutes", "seconds"):
            return "min" if column.hints("minutes") else "s"
        assert column.amounts is not None
        if column.cells.str.contains(":").any():
            return "s"
        sizes = column.amounts.filter(column.amounts != 0).abs()
        is_minutes = 2 * (sizes < _DELAY_IN_MINUTES).sum() >= len(sizes)
        self.guesses.append(
            f"{column.title} is taken to be in {'minutes' if is_minutes else 'seconds'}, by its size."
        )
        return "min" if is_minutes else "s"

    def _varies_by_day(self, column: Column) -> bool:
        """Unlike a distance or a platform, a delay differs between the days of one call, and can be none."""
        if "train" not in self.found or column.amounts is None or not (column.amounts <= 0).any():
            return False
        calls = pl.DataFrame({name: self.found[name].cells for name in ("train", "station")})
        return calls.with_columns(amount=column.amounts).n_unique() > 2 * calls.n_unique()

    def _follows(self, column: Column, name: str, *, both_ways: bool = False) -> bool:
        """Whether the column has about one value for each of `name`'s."""
        pairs = pl.DataFrame({"own": column.cells, "other": self.found[name].cells}).unique()
        counts = [pairs[side].n_unique() for side in ("other", "own")[: 1 + both_ways]]
        return pairs.height <= 1.2 * min(counts)

    def _take(self, name: str, fits: Callable[..., bool]) -> bool:
        column = None if name in self.found else next(filter(fits, self._free), None)
        if column:
            self._give(name, column)
        return column is not None

    def _give(self, name: str, column: Column) -> None:
        self.found[name] = column
        self._free.remove(column)


def _richest_last(columns: Sequence[Column]) -> list[Column]:
    """Of rivals for one time, the one with the most values is the finest, and no mere date of issue."""
    return sorted(columns, key=lambda column: (len(column.distinct), -columns.index(column)))


def _is_titled(column: Column, title: re.Pattern[str]) -> bool:
    return bool(title.search(folded(column.title)))


def _is_status(column: Column) -> bool:
    is_titled = _is_titled(column, STATUS_TITLE) and not column.is_digits and len(column.statuses) > 0
    return is_titled or not column.statuses.isdisjoint({"forecast", "cancelled"})


def _as_train(column: Column) -> float:
    is_named = column.hints("train") and not column.hints("elsewhere", "station")
    return (
        2 * is_named
        + 0.5 * column.hints("number")
        - column.hints("line", "elsewhere", "station") * (not is_named)
        - 0.3 * column.hints("line")
    )


def _as_station(column: Column) -> float:
    is_named = column.hints("station") and not column.hints("elsewhere")
    return (
        2 * is_named
        + 0.5 * (column.amounts is None)
        - column.hints("elsewhere", "train", "line") * (not is_named)
    )

"""One `[[records]]` table: where running records are, and how to read them."""

import codecs
import re
from typing import Annotated, Literal, Self, get_args
from urllib.parse import unquote

from pydantic import BeforeValidator, ConfigDict, Field, field_validator, model_validator

from railopt.config.base import ConfigPath, Section, Timezone
from railopt.errors import suggestion

TimeFormat = Literal[
    "hhmm", "hhmmss", "seconds", "minutes", "unix",
    "yymmddhhmm", "yymmddhhmmss", "yyyymmddhhmm", "yyyymmddhhmmss",
]  # fmt: skip
RecordFormat = Literal[
    "native", "darwin", "istdaten", "rijdendetreinen", "digitraffic", "infrabel", "njtransit", "tides",
    "gtfs-rt",
]  # fmt: skip
EventKind = Literal["arrival", "departure", "pass", "ignore"]
ColumnName = Literal[
    "service_date", "train", "line", "station", "station_name", "cancelled", "stops", "status", "polled_at",
    # A row per stop
    "planned_arrival", "actual_arrival", "arrival_delay_s", "arrival_delay_min", "arrival_status",
    "planned_departure", "actual_departure", "departure_delay_s", "departure_delay_min", "departure_status",
    # A row per event
    "event", "planned", "actual", "delay_s", "delay_min",
]  # fmt: skip
COLUMN_NAMES: tuple[ColumnName, ...] = get_args(ColumnName)

# The text of a cell. TOML's true and 1 stand for "true" and "1", and one word for a list of one.
Word = Annotated[str, BeforeValidator(lambda word: str(word).lower() if isinstance(word, bool) else word)]
Words = Annotated[
    list[Word],
    BeforeValidator(lambda words: words if isinstance(words, list | tuple) else [words]),
    Field(min_length=1),
]

_POSTGRESQL = ("postgresql://", "postgres://")
_PASSWORD = re.compile(r"://[^/]*:[^/]*@|://[^/@]*:.*@|password\s*=", re.IGNORECASE)


class RecordSource(Section):
    """Files at `path`, or a `query` on the database file at `path` or on the PostgreSQL server at `url`."""

    model_config = ConfigDict(hide_input_in_errors=True)

    path: ConfigPath | None = None
    url: str | None = None
    query: str | None = None
    format: RecordFormat | None = None
    timezone: Timezone | None = None
    columns: dict[str, str | list[str]] = Field(default_factory=dict)
    keep: dict[str, Words] = Field(default_factory=dict)
    drop: dict[str, Words] = Field(default_factory=dict)
    values: dict[str, dict[str, Word]] = Field(default_factory=dict)
    events: dict[str, EventKind] = Field(default_factory=dict)
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    time_format: TimeFormat | None = None
    encoding: str | None = None
    sheet: str | None = None
    # In GTFS-Realtime, how long before an event its last prediction may be made.
    max_lead_s: int | None = Field(None, ge=1, le=900)

    @field_validator("columns")
    @classmethod
    def _known_columns(cls, columns: dict[str, str | list[str]]) -> dict[str, str | list[str]]:
        for name in columns:
            if name not in COLUMN_NAMES:
                raise ValueError(
                    f"railopt has no column {name!r}.{suggestion(name, COLUMN_NAMES)} Write railopt's name = "
                    f"the file's name; railopt's names are {', '.join(COLUMN_NAMES)}"
                )
        return columns

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        if encoding is None:
            return None
        try:
            "a".encode(encoding)
        except LookupError:
            raise ValueError(f'{encoding!r} is not an encoding such as "cp1250"') from None
        return codecs.lookup(encoding).name

    @field_validator("path", "url", mode="before")
    @classmethod
    def _no_password(cls, place: object) -> object:
        if isinstance(place, str) and _PASSWORD.search(unquote(place)):
            raise ValueError(
                "take the password out and set the environment variable PGPASSWORD, "
                "since the configuration is stored with every run"
            )
        return place

    @field_validator("url")
    @classmethod
    def _postgresql(cls, url: str | None) -> str | None:
        if url is not None and not url.startswith(_POSTGRESQL):
            raise ValueError(
                'write "postgresql://user@host/database"; for DuckDB or SQLite, set path instead'
            )
        return url

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if (self.path is None) == (self.url is None):
            raise ValueError("set either path or url")
        if self.url is not None and self.query is None:
            raise ValueError("url needs a query")
        if self.columns and self.format not in (None, "native"):
            raise ValueError(f'format "{self.format}" has its own columns; set either format or columns')
        return self

"""`railopt.toml` as a whole."""

from collections import Counter
from pathlib import Path
from typing import Self

from pydantic import Field, PrivateAttr, ValidationError, model_validator

from railopt.config.base import ConfigPath, Names, Section
from railopt.config.corridor import Corridor
from railopt.config.job_settings import JobSettings
from railopt.config.mistakes import explain
from railopt.config.record_source import RecordSource
from railopt.config.settings import Settings
from railopt.config.timetable_source import DraftSource, TimetableSource
from railopt.errors import InputError
from railopt.files.toml_text import parse_toml, read_toml_text


class Aliases(Section):
    """Each key and its values name one thing."""

    stations: dict[str, Names] = Field(default_factory=dict)
    lines: dict[str, Names] = Field(default_factory=dict)


class Config(Section):
    warehouse: ConfigPath = Field(Path("warehouse"), validate_default=True)
    description: str | None = None
    records: tuple[RecordSource, ...] = ()
    timetables: tuple[TimetableSource, ...] = ()
    drafts: tuple[DraftSource, ...] = ()
    aliases: Aliases = Aliases()
    defaults: Settings = Settings()
    job: JobSettings = JobSettings()
    corridors: tuple[Corridor, ...] = ()  # With none, the job divides the network itself.

    _text: str = PrivateAttr("")
    _path: Path = PrivateAttr(Path("railopt.toml"))

    @property
    def text(self) -> str:
        return self._text

    @property
    def path(self) -> Path:
        return self._path

    def settings_of(self, corridor: Corridor) -> Settings:
        own = corridor.model_fields_set & Settings.model_fields.keys()
        return self.defaults.model_copy(update={key: getattr(corridor, key) for key in own})

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        for what, named in ("corridors", self.corridors), ("drafts", self.drafts):
            for name, count in Counter(each.name for each in named).items():
                if count > 1:
                    raise ValueError(f"{count} {what} are named {name!r}")
        return self


def load_config(path: Path) -> Config:
    return parse_config(read_toml_text(path), path)


def parse_config(text: str, path: Path) -> Config:
    """Read `text` as the file at `path`, beside which its relative paths lie."""
    tables = parse_toml(text, path)
    try:
        config = Config.model_validate(tables, context={"folder": path.absolute().parent})
    except ValidationError as error:
        raise InputError(explain(error, Config, text, path)) from None
    is_given = config.corridors and all(corridor.network for corridor in config.corridors)
    if not (config.records or config.timetables or is_given):
        raise InputError(f"{path}: no source; add [[records]] or [[timetables]] with a path")
    config._text, config._path = text, path
    return config

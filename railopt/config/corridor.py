"""One `[[corridors]]` table."""

from typing import Self

from pydantic import Field, model_validator

from railopt.config.base import ConfigPath, Names
from railopt.config.rules import BudgetRule, EventRule, LinkRule, ProcessRule, ProtectedStation, SectionRule
from railopt.config.settings import Settings


class Corridor(Settings):
    """Its settings count only where set; `Config.settings_of` lays them over the defaults."""

    name: str = Field(min_length=1)
    stations: tuple[str, ...] = ()
    branches: tuple[tuple[str, ...], ...] = ()
    network: ConfigPath | None = None
    time_unit_s: float | None = Field(None, gt=0, strict=True)
    lines: Names = ()
    together: bool = False
    alone: bool = False

    events: tuple[EventRule, ...] = ()
    processes: tuple[ProcessRule, ...] = ()
    budgets: tuple[BudgetRule, ...] = ()
    connections: tuple[LinkRule, ...] = ()
    turnarounds: tuple[LinkRule, ...] = ()
    sections: tuple[SectionRule, ...] = ()
    protected: tuple[ProtectedStation, ...] = ()

    @model_validator(mode="after")
    def _stations_or_network(self) -> Self:
        if self.network is None and len(self.stations) < 2:
            raise ValueError("list at least two stations, or name a network")
        if self.network is not None and (self.stations or self.branches or self.lines or self.sections):
            raise ValueError("a corridor with a network takes no stations, branches, lines or sections")
        return self


class FoundCorridor(Corridor):
    """One that railopt made itself, so that nobody has said where the track is single."""

"""The rows of the experiments' tables. A timetable that the solver could not find is None."""

import polars as pl

from railopt.night.evidence.figures import Figures
from railopt.night.evidence.trial import Travel
from railopt.night.problem.model import Part
from railopt.warehouse.results.rows import Row, place, side_by_side, table

Rivals = dict[str, Figures | None]


def sample_row(part: Part, sample: int, rivals: Rivals) -> Row:
    return place(part) | {"sample": sample} | _rivals(rivals)


def distribution_row(
    part: Part, distribution: str, mean_scale: float, rivals: Rivals, gap: float | None
) -> Row:
    return place(part) | {
        "distribution": distribution,
        "mean_scale": mean_scale,
        **_rivals(rivals),
        "regret": _gain(rivals["optimized"], rivals["reoptimized"]),
        "optimality_gap": gap,
    }


def tradeoff_row(part: Part, scale: float, found: tuple[float, Figures, Travel, float] | None) -> Row:
    """`found` is the budgeted supplement, the timetable's figures and its gap."""
    supplement_s, figures, travel, gap = found or (None, None, None, None)
    return place(part) | {
        "budget_scale": float(scale),
        "supplement_s": supplement_s,
        "mean_delay_s": figures and figures.mean_delay_s,
        "punctuality": figures and figures.punctuality,
        "planned_travel_s": travel and travel.planned_s,
        "realised_travel_s": travel and travel.realised_s,
        "optimality_gap": gap,
    }


def experiment_table(rows: list[Row]) -> pl.DataFrame:
    return table(rows).sort("corridor", "direction", maintain_order=True)


def _rivals(rivals: Rivals) -> Row:
    gain = _gain(rivals["reference"], rivals["optimized"])
    return side_by_side(rivals, "mean_delay_s", "punctuality") | {"gain": gain}


def _gain(before: Figures | None, after: Figures | None) -> float | None:
    return 1 - after.mean_delay_s / before.mean_delay_s if before and after and before.mean_delay_s else None

"""The figures of a proposal and the verdict on it, as warehouse tables."""

from collections.abc import Iterator

import polars as pl

from railopt.night.advice.propose import Proposal
from railopt.night.evidence.figures import Figures
from railopt.night.problem.cycle import Cycle
from railopt.warehouse.results.fit_tables import fit_tables
from railopt.warehouse.results.rows import Row, place, side_by_side, table


def advice_tables(proposal: Proposal, cycle: Cycle) -> dict[str, pl.DataFrame]:
    """With the tables of the fit. A table with no rows is left out."""
    tables = {
        "kpis": table(_kpis(proposal)).cast({"reason": pl.String, "resolution_s": pl.Float64}),
        "station_kpis": table(
            place(basis.part) | {"station": station} | _delays(*figures)
            for basis, comparison in zip(proposal.bases, proposal.parts, strict=True)
            for station, figures in comparison.stations.items()
        ),
        **fit_tables(proposal.fit, cycle, proposal.bases, proposal.judged_s),
    }
    return {name: each for name, each in tables.items() if not each.is_empty()}


def _kpis(proposal: Proposal) -> Iterator[Row]:
    for basis, comparison in zip(proposal.bases, proposal.parts, strict=True):
        yield place(basis.part) | {
            **_delays(comparison.reference, comparison.proposal),
            "reference_planned_travel_s": comparison.reference_travel.planned_s,
            "optimized_planned_travel_s": comparison.proposal_travel.planned_s,
            "reference_realised_travel_s": comparison.reference_travel.realised_s,
            "optimized_realised_travel_s": comparison.proposal_travel.realised_s,
            "gain": comparison.gain,
            "gain_low": comparison.gain_low,
            "gain_high": comparison.gain_high,
            "gain_on_all_delay": comparison.gain * (1 - basis.disrupted_share),
            "overfit": comparison.overfit,
            "optimality_gap": float(proposal.solution.optimality_gap),
            "step_s": float(proposal.solution.step_s),
            "history_days": basis.coverage.days,
            "history_runs": basis.coverage.runs,
            "resolution_s": basis.coverage.resolution_s,
            "assumed_share": basis.coverage.assumed_share,
            "problem": proposal.fit.model.name,
            "recommended": proposal.verdict.recommended,
            "reason": proposal.verdict.reason,
        }


def _delays(reference: Figures, proposal: Figures) -> Row:
    both = {"reference": reference, "optimized": proposal}
    return side_by_side(both, "mean_delay_s", "punctuality", "punctuality_5min")

"""The options' figures, the verdicts and the advice as warehouse tables."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from railopt.night.advice.choice import Candidate
from railopt.night.advice.propose import Proposal
from railopt.night.advice.verdict import Effects
from railopt.night.evidence.figures import Figures
from railopt.night.problem.cycle import Cycle
from railopt.warehouse.results.fit_tables import fit_tables
from railopt.warehouse.results.rows import Row, place, side_by_side, table

_TEXTS = ("reason", "option", "why_changed", "worst_station")


def advice_tables(proposal: Proposal, cycle: Cycle) -> dict[str, pl.DataFrame]:
    """With the tables of the fit. A table with no rows is left out."""
    advice = proposal.advice
    memory: Row = {"plan_digest": advice.digests.plan, "rules_digest": advice.digests.rules}
    rows = {
        "kpis": _kpis(proposal),
        "advice": _advice(proposal),
    }
    tables = {name: table(each, texts=_TEXTS) for name, each in rows.items()} | {
        "station_kpis": table(_stations(proposal, proposal.aim)).drop(
            "option", "cautious_mean_delay_s", strict=False
        ),
        "advised_shifts": table([place(proposal.bases[0].part) | memory]).with_columns(
            shifts_s=pl.Series(advice.shifts_s).implode()
        ),
        **option_tables(proposal),
        **fit_tables(proposal.fit, cycle, proposal.bases, proposal.judged_s),
    }
    return {name: each for name, each in tables.items() if not each.is_empty()}


def option_tables(proposal: Proposal) -> dict[str, pl.DataFrame]:
    stations = (row for each in proposal.options for row in _stations(proposal, each))
    return {"options": table(_options(proposal), texts=_TEXTS), "option_stations": table(stations)}


def _kpis(proposal: Proposal) -> Iterator[Row]:
    aim = proposal.aim
    for basis, effects, (before, after) in zip(proposal.bases, aim.parts, proposal.travel, strict=True):
        plain = effects.plain
        yield place(basis.part) | {
            **_delays(plain.reference, plain.proposal),
            "reference_planned_travel_s": before.planned_s,
            "optimized_planned_travel_s": after.planned_s,
            "reference_realised_travel_s": before.realised_s,
            "optimized_realised_travel_s": after.realised_s + plain.overfit * plain.reference.mean_delay_s,
            **_gain(effects),
            "gain_on_all_delay": plain.gain.value * (1 - basis.disrupted_share),
            "overfit": plain.overfit,
            "optimality_gap": float(aim.optimality_gap),
            "step_s": float(proposal.solution.step_s),
            "history_days": basis.support.days,
            "history_runs": basis.support.runs,
            "resolution_s": basis.support.resolution_s,
            "assumed_share": basis.support.assumed_share,
            "problem": proposal.fit.model.name,
            "aim": aim.option,
            "recommended": aim.verdict.recommended,
            "reason": aim.verdict.reason,
        }


def _options(proposal: Proposal) -> Iterator[Row]:
    for number, basis in enumerate(proposal.bases):
        for each in proposal.options:
            yield place(basis.part) | {
                "problem": proposal.fit.model.name,
                "option": each.option,
                **_effects(proposal, each, number),
                **_gain(each.parts[number]),
                **_of_the_whole(each.whole),
                "punctual_s": float(proposal.aims.punctual_s),
                "optimality_gap": float(each.optimality_gap),
                "recommended": each.verdict.recommended,
                "reason": each.verdict.reason,
                "advised": each.option == proposal.advice.option,
            }


def _advice(proposal: Proposal) -> Iterator[Row]:
    advice, advised = proposal.advice, proposal.advised
    gain, felt_s = advised.whole.cautious.gain, advised.whole.cautious.felt_change_s
    gain_low, gain_high = gain.interval(proposal.rivals)
    felt_low_s, felt_high_s = felt_s.interval(proposal.rivals)
    for number, basis in enumerate(proposal.bases):
        yield place(basis.part) | {
            "problem": proposal.fit.model.name,
            "option": advice.option,
            "reason": advice.reason,
            "since": advice.since,
            "why_changed": advice.why_changed,
            **_effects(proposal, advised, number),
            "problem_cautious_gain": gain.value,
            "problem_cautious_gain_low": gain_low,
            "problem_cautious_gain_high": min(gain_high, 1.0),
            "problem_cautious_felt_change_s": felt_s.value,
            "problem_cautious_felt_low_s": felt_low_s,
            "problem_cautious_felt_high_s": felt_high_s,
        }


def _effects(proposal: Proposal, candidate: Candidate, part: int) -> Row:
    plain, cautious, _ = candidate.parts[part]
    changes_s = plain.station_changes_s()
    worst = max(changes_s, key=changes_s.__getitem__, default=None)
    return {
        "reference_mean_delay_s": plain.reference.mean_delay_s,
        "gain": plain.gain.value,
        "cautious_gain": cautious.gain.value,
        "reference_punctuality": plain.reference.aimed_punctuality,
        "punctuality": plain.proposal.aimed_punctuality,
        "cautious_punctuality": cautious.proposal.aimed_punctuality,
        "passengers": plain.passengers,
        "trip_change_s": plain.trip_change_s,
        "cautious_trip_change_s": cautious.trip_change_s,
        "felt_change_s": plain.felt_change_s.value,
        "cautious_felt_change_s": cautious.felt_change_s.value,
        "worst_station": worst if plain.events_moved else None,
        "worst_station_change_s": None if worst is None else changes_s[worst],
        "events_moved": plain.events_moved,
        "response": float(cautious.response),
    }


def _of_the_whole(effects: Effects) -> Row:
    """Corridors share trunks, so their figures do not add up to these."""
    plain, cautious = effects.plain, effects.cautious
    return {
        "problem_reference_mean_delay_s": plain.reference.mean_delay_s,
        "problem_gain": plain.gain.value,
        "problem_cautious_gain": cautious.gain.value,
        "problem_reference_punctuality": plain.reference.aimed_punctuality,
        "problem_cautious_punctuality": cautious.proposal.aimed_punctuality,
        "problem_cautious_trip_change_s": cautious.trip_change_s,
        "problem_cautious_felt_change_s": cautious.felt_change_s.value,
        "problem_events_moved": plain.events_moved,
    }


def _gain(effects: Effects) -> Row:
    gain = effects.plain.gain
    # One day has no spread to go by, and its gain could be anything.
    low, high = gain.interval() if np.isfinite(gain.margin()) else (gain.value - 1, gain.value + 1)
    return {"gain": gain.value, "gain_low": low, "gain_high": min(high, 1.0)}


def _stations(proposal: Proposal, candidate: Candidate) -> Iterator[Row]:
    for basis, effects in zip(proposal.bases, candidate.parts, strict=True):
        for station, figures in effects.plain.stations.items():
            yield place(basis.part) | {
                "option": candidate.option,
                "station": station,
                **_delays(*figures),
                "cautious_mean_delay_s": effects.cautious.stations[station][1].mean_delay_s,
            }


def _delays(reference: Figures, proposal: Figures) -> Row:
    both = {"reference": reference, "optimized": proposal}
    return side_by_side(both, "mean_delay_s", "punctuality", "punctuality_5min")

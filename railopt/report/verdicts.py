"""The verdict on each corridor and direction in plain words, with all that undermines it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

from railopt.errors import some
from railopt.report.delays import worse_stations
from railopt.report.line import ends, isolated
from railopt.report.results import Direction, Results, StoredRow
from railopt.report.wording import count, day, percent, seconds, sentence

# `kpis.reason` already gives these, when they count against the proposal.
_IN_THE_REASON = ("assumed_disturbances", "little_data", "backtest_failed", "not_recommended")
_MOST_EXCLUDED_DELAY = 0.1
_MOST_GAP = 0.01


@dataclass(frozen=True)
class Headline:
    corridor: str
    direction: str
    status: str  # Recommended, Not recommended, Failed, Stale or Skipped
    words: str
    reason: str | None = None
    notices: list[str] = field(default_factory=list)
    kpis: StoredRow | None = None


def verdict_on(direction: Direction) -> Headline:
    kpis = direction.kpis
    return Headline(
        direction.corridor,
        ends(direction),
        "Recommended" if kpis["recommended"] else "Not recommended",
        " ".join(_findings(direction)),
        kpis["reason"],
        list(dict.fromkeys([*_weaknesses(direction), *_warnings(direction)])),
        kpis,
    )


def verdicts_without_result(results: Results) -> list[Headline]:
    """Directions that failed or had no trains, and older results that this run did not renew."""
    verdicts, unclaimed = [], list(results.stale_kpis)
    for outcome in results.without_result:
        earlier = [kpis for kpis in unclaimed if _is_about(outcome, kpis)]
        unclaimed = [kpis for kpis in unclaimed if kpis not in earlier]
        has_failed = outcome["status"] == "failed"
        verdicts.append(
            Headline(
                outcome["corridor"],
                _direction_name(outcome),
                "Failed" if has_failed else "Skipped",
                sentence(f"Cause: {outcome['cause'] or 'unknown'}"),
                notices=[_last_result(kpis, results.run) for kpis in earlier],
            )
        )
    for corridor, earlier_results in groupby(unclaimed, key=lambda kpis: kpis["corridor"]):
        notices = [_last_result(kpis, results.run) for kpis in earlier_results]
        verdicts.append(Headline(corridor, "", "Stale", "This run has no result here.", notices=notices))
    return verdicts


def interval(kpis: StoredRow) -> str:
    low, high = kpis["gain_low"], kpis["gain_high"]
    decimals = int(percent(low) == percent(high))
    return f"{percent(low, decimals)} to {percent(high, decimals)}"


def _findings(direction: Direction) -> Iterator[str]:
    kpis = direction.kpis
    before_s, after_s = kpis["reference_mean_delay_s"], kpis["optimized_mean_delay_s"]
    if kpis["gain"] is None:
        yield "No event is measured here, so there is no gain to state."
        return
    if not any(event["shift_s"] for event in direction.tables["timetable"]):
        yield f"The proposal changes nothing. In the model, mean delay is {seconds(before_s)}."
        return
    effect = "cuts" if kpis["gain"] >= 0 else "raises"
    yield (
        f"In the model, the proposal {effect} mean delay from {seconds(before_s)} "
        f"to {seconds(after_s)}: a gain of {percent(kpis['gain'])} (95% interval {interval(kpis)})."
    )
    if kpis["reference_punctuality"] is not None:
        yield (
            f"Arrivals less than 3 minutes late go from {percent(kpis['reference_punctuality'], 1)} "
            f"to {percent(kpis['optimized_punctuality'], 1)}."
        )
    if kpis["reference_planned_travel_s"] is not None:
        planned, realised = (
            _longer(kpis[f"optimized_{which}_travel_s"] - kpis[f"reference_{which}_travel_s"])
            for which in ("planned", "realised")
        )
        yield f"The mean journey is {planned} on paper and {realised} in practice."


def _longer(change_s: float) -> str:
    if abs(change_s) < 0.5:
        return "unchanged"
    return f"{seconds(round(abs(change_s)))} {'longer' if change_s > 0 else 'shorter'}"


def _weaknesses(direction: Direction) -> Iterator[str]:
    if worse := worse_stations(direction):
        rises = (
            f"{isolated(station['station'])} (from {seconds(station['reference_mean_delay_s'])} "
            f"to {seconds(station['optimized_mean_delay_s'])})"
            for station in worse
        )
        yield f"Mean delay gets worse at {some(rises)}."
    excluded = sum(row["delay_share"] or 0 for row in direction.tables["excluded_runs"])
    if excluded > _MOST_EXCLUDED_DELAY:
        yield (
            f"Journeys left out of the fit, such as disruptions, hold {percent(excluded)} of all recorded "
            "delay. The gain does not apply to them."
        )
    if (gap := direction.kpis["optimality_gap"] or 0) > _MOST_GAP:
        yield f"The proposal is not proven best: another timetable may have up to {percent(gap)} less delay."
    if any(
        row["gain"] is not None and row["gain"] < 0 for row in direction.tables["sensitivity_distributions"]
    ):
        yield "Under some other distributions of disturbance, the proposal does worse than the reference."


def _warnings(direction: Direction) -> Iterator[str]:
    for notice in direction.tables["notices"]:
        if notice["level"] == "warning" and not (
            direction.kpis["reason"] and notice["code"] in _IN_THE_REASON
        ):
            yield sentence(notice["message"])


def _is_about(outcome: StoredRow, kpis: StoredRow) -> bool:
    return outcome["corridor"] == kpis["corridor"] and outcome["direction"] in (kpis["direction"], "both")


def _direction_name(row: StoredRow) -> str:
    return "both directions" if row["direction"] == "both" else str(row["direction"])


def _last_result(kpis: StoredRow, run: StoredRow) -> str:
    age_days = (run["as_of"] - kpis["as_of"]).days
    return (
        f"The last good result ({_direction_name(kpis)}) is from run {kpis['run_id']}, as of "
        f"{day(kpis['as_of'])}, {count(age_days, 'day')} older: "
        f"{'' if kpis['recommended'] else 'not '}recommended, "
        f"with a gain of {percent(kpis['gain'])} ({interval(kpis)})."
    )

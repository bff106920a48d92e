"""What the page opens with: the advice on each problem with all that undermines it, or why there is none."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

from railopt.report.advice import advice_in_words, rises_in_delay
from railopt.report.line import ends
from railopt.report.results import Direction, ProblemResult, Results, StoredRow
from railopt.report.wording import count, day, percent, seconds, sentence, shorter

_MOST_EXCLUDED_DELAY = 0.1
_MOST_GAP = 0.01


@dataclass(frozen=True)
class Headline:
    title: str
    subtitle: str
    status: str  # Change, Keep, Failed, Stale or Skipped; for format 1, Recommended or Not recommended
    words: str
    facts: dict[str, str] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)


def verdict_on(problem: ProblemResult) -> Headline:
    first, *others = problem.directions
    title, subtitle = (
        (problem.name, count(len(problem.directions), "direction") + ", one timetable")
        if others
        else (first.corridor, ends(first))
    )
    if advice := first.row("advice"):
        status = "Change" if advice["option"] else "Keep"
        words, facts = advice_in_words(problem, advice)
    else:
        status = "Recommended" if first.kpis["recommended"] else "Not recommended"
        words, *more = _findings(first)
        facts = {"What else it does": " ".join(more), "Who loses": rises_in_delay(first)}
        facts["Why not"] = first.kpis["reason"]
    facts = {heading: text for heading, text in facts.items() if text}
    caveats = [*_weaknesses(problem, advice), *_warnings(problem, " ".join(facts.values()))]
    return Headline(title, subtitle, status, words, facts, list(dict.fromkeys(caveats)))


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
                sentence(f"{'Cause: ' * has_failed}{outcome['cause'] or 'unknown'}"),
                notices=[_last_result(kpis, results.run) for kpis in earlier],
            )
        )
    for corridor, earlier_results in groupby(unclaimed, key=lambda kpis: kpis["corridor"]):
        notices = [_last_result(kpis, results.run) for kpis in earlier_results]
        verdicts.append(Headline(corridor, "", "Stale", "This run has no result here.", notices=notices))
    return verdicts


def _gain(kpis: StoredRow) -> str:
    low, high = kpis["gain_low"], kpis["gain_high"]
    decimals = int(percent(low) == percent(high))
    interval = f"{percent(low, decimals)} to {percent(high, decimals)}"
    return f"a gain of {percent(kpis['gain'])} (95% interval {interval})"


def _findings(direction: Direction) -> Iterator[str]:
    """For a run of format 1, which has one proposal and no advice."""
    kpis = direction.kpis
    before, after = (seconds(kpis[f"{plan}_mean_delay_s"]) for plan in ("reference", "optimized"))
    if kpis["gain"] is None:
        yield "No event is measured here, so there is no gain to state."
        return
    yield f"In the model, the proposal takes mean delay from {before} to {after}: {_gain(kpis)}."
    if kpis["reference_punctuality"] is not None:
        yield (
            f"Arrivals less than 3 minutes late go from {percent(kpis['reference_punctuality'], 1)} "
            f"to {percent(kpis['optimized_punctuality'], 1)}."
        )
    if kpis["reference_realised_travel_s"] is not None:
        change_s = kpis["optimized_realised_travel_s"] - kpis["reference_realised_travel_s"]
        yield f"The mean journey is {shorter(change_s)} in practice."


def _weaknesses(problem: ProblemResult, advice: StoredRow | None) -> Iterator[str]:
    if advice is None:
        yield "This older run judged mean delay alone, on the trains of the pattern. A new run gives advice."
    elif advice["option"] is None:
        return
    shares = [
        sum(row["delay_share"] or 0 for row in each.tables["excluded_runs"]) for each in problem.directions
    ]
    if max(shares) > _MOST_EXCLUDED_DELAY:
        yield (
            f"Journeys left out of the fit, such as disruptions, hold {'up to ' * (len(shares) > 1)}"
            f"{percent(max(shares))} of all recorded delay. The gain does not apply to them."
        )
    solved = next((row for row in problem.options if row["advised"]), problem.directions[0].kpis)
    if (gap := solved["optimality_gap"] or 0) > _MOST_GAP:
        yield f"The timetable is not proven best: another may do up to {percent(gap)} better by its measure."
    if any((row["gain"] or 0) < 0 for row in problem.rows("sensitivity_distributions")):
        yield "Under some other distributions of disturbance, the run's aim does worse than the reference."


def _warnings(problem: ProblemResult, said: str) -> Iterator[str]:
    """Those that the card has not `said` already, with or without the place in front."""
    corridors = tuple({each.corridor for each in problem.directions})
    for notice in problem.rows("notices"):
        message = notice["message"]
        is_said = notice["code"] == "not_recommended" or message.split(": ", 1)[-1] in said
        if notice["level"] == "warning" and not is_said:
            is_placed = len(corridors) == 1 or message.startswith(corridors)
            yield sentence(message if is_placed else f"{notice['corridor']}: {message}")


def _is_about(outcome: StoredRow, kpis: StoredRow) -> bool:
    return outcome["corridor"] == kpis["corridor"] and outcome["direction"] in (kpis["direction"], "both")


def _direction_name(row: StoredRow) -> str:
    return "both directions" if row["direction"] == "both" else str(row["direction"])


def _last_result(kpis: StoredRow, run: StoredRow) -> str:
    age_days = (run["as_of"] - kpis["as_of"]).days
    if kpis["since"] is None:
        outcome = f"{'' if kpis['recommended'] else 'not '}recommended, with {_gain(kpis)}"
    else:
        outcome = f"adopt the option “{kpis['option']}”" if kpis["option"] else "keep today's timetable"
    return (
        f"The last good result ({_direction_name(kpis)}) is from run {kpis['run_id']}, as of "
        f"{day(kpis['as_of'])}, {count(age_days, 'day')} older: {outcome}."
    )

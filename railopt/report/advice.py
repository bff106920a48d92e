"""The advice on a problem in plain sentences. Figures are cautious unless they say otherwise."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from math import inf

from railopt.errors import some
from railopt.report.delays import worse_stations
from railopt.report.line import journeys_of
from railopt.report.options import is_draft
from railopt.report.results import Direction, ProblemResult, StoredRow
from railopt.report.sections import Place
from railopt.report.wording import (
    count,
    day,
    duration,
    from_to,
    isolated,
    percent,
    seconds,
    sentence,
    shorter,
)

_MOST_NAMED = 3
_NOTABLE_S, _NOTABLE_PUNCTUALITY = 1, 0.01


def advice_in_words(problem: ProblemResult, advice: StoredRow) -> tuple[str, dict[str, str]]:
    """One sentence, and headed lines to go below it."""
    since = f"{day(advice['since'])}. {advice['why_changed'] or 'This is the first advice here.'}"
    closing = {"Advised since": since, "Track record": _track_record(problem.rows("follow_ups"))} | {
        f"Draft “{row['option']}”": _draft(row) for row in problem.options if is_draft(row["option"])
    }
    if (option := advice["option"]) is None:
        return "Keep today's timetable.", {"Why": advice["reason"], **closing}
    figures = next(row for row in problem.options if row["option"] == option)
    whole = problem.whole(option)
    felt_s, gain = figures["cautious_felt_change_s"], figures["cautious_gain"]
    feels = "" if felt_s is None else f"a trip feels {shorter(felt_s)}, and "
    return f"Adopt the option “{option}”: {feels}mean delay falls by {percent(gain)}.", {
        "What to change": "\n".join(_changes(whole)),
        "What it gains": " ".join(_gains(figures)),
        "Who loses": " ".join(_losses(problem.under(option), whole, option)),
        "How sure": " ".join(_certainty(problem, advice, figures)),
        "Why this one": sentence(advice["reason"]),
        **closing,
    }


def _changes(whole: Direction) -> Iterator[str]:
    events = whole.tables["timetable"]
    shifts_s = [abs(event["shift_s"]) for event in events if round(event["shift_s"])]
    starts = sum(bool(round(journey[0]["shift_s"])) for journey in journeys_of(whole))
    yield (
        f"Move {len(shifts_s):,} of the pattern's {count(len(events), 'time')}, "
        f"by at most {duration(max(shifts_s, default=0))}."
    ) + (f" {count(starts, 'train')} would set out at another time." if starts else "")
    for sign, verb, preposition in ((1, "Add", "to"), (-1, "Take", "from")):
        places: defaultdict[Place, dict[str, int]] = defaultdict(dict)
        for row in whole.tables["supplements"]:
            change_s = sign * round(row["optimized_s"] - row["reference_s"])
            if row["kind"] in ("run", "dwell") and change_s > 0:
                places[Place(row["kind"], row["from_station"], row["to_station"])][row["train"]] = change_s
        largest = sorted(places.items(), key=lambda item: -sum(item[1].values()))
        amounts = [_amount(preposition, *each) for each in largest[:_MOST_NAMED]]
        if len(largest) > _MOST_NAMED:
            amounts.append(f"and time {preposition} {count(len(largest) - _MOST_NAMED, 'more place')}")
        if amounts:
            yield f"{verb} {', '.join(amounts)}."


def _amount(preposition: str, place: Place, changes_s: dict[str, int]) -> str:
    least_s, most_s = min(changes_s.values()), max(changes_s.values())
    trains = count(len(changes_s), "train") if len(changes_s) > 1 else f"train {isolated(min(changes_s))}"
    where = f"the {'run' if place.kind == 'run' else 'stop'} {place.label()}"
    return f"{'up to ' * (least_s < most_s)}{duration(most_s)} {preposition} {where} ({trains})"


def _gains(figures: StoredRow) -> Iterator[str]:
    if figures["cautious_trip_change_s"] is not None:
        yield f"The mean trip is {shorter(figures['cautious_trip_change_s'])}, delay included."
    if (gain := figures["cautious_gain"]) is not None:
        before_s = figures["reference_mean_delay_s"]
        yield f"Mean delay {from_to(seconds(before_s), seconds(before_s * (1 - gain)))}."
    if figures["reference_punctuality"] is not None:
        shares = (percent(figures[f"{plan}_punctuality"], 1) for plan in ("reference", "cautious"))
        yield f"The share of arrivals less than {duration(figures['punctual_s'])} late {from_to(*shares)}."


def _losses(directions: list[Direction], whole: Direction, option: str) -> Iterator[str]:
    yield rises_in_delay(whole) or "No station's mean delay rises by a second or more."
    stations = [row for row in whole.tables["station_kpis"] if row["reference_punctuality"] is not None]
    if stations and _fall(worst := max(stations, key=_fall)) >= _NOTABLE_PUNCTUALITY:
        yield (
            f"Punctuality (within 3 min) falls most at {isolated(worst['station'])}, from "
            f"{percent(worst['reference_punctuality'])} to {percent(worst['optimized_punctuality'])}, "
            "if no added time is used up."
        )
    longer_s, start, end = max(_planned_trip_changes(whole), default=(0, "", ""))
    if longer_s >= _NOTABLE_S:
        trip = f"{isolated(start)} → {isolated(end)}"
        yield f"On paper, {trip} gets {duration(longer_s)} longer, and no trip more than that."
    felt = [(each.option(option)["cautious_felt_change_s"] or 0, each.title) for each in directions]
    felt.sort(reverse=True)
    if worse := [f"{title} ({seconds(felt_s)})" for felt_s, title in felt if felt_s >= _NOTABLE_S]:
        yield f"Trips feel longer on {some(worse, _MOST_NAMED)}."


def rises_in_delay(direction: Direction) -> str:
    rises = [
        f"{isolated(station['station'])} (from {seconds(station['reference_mean_delay_s'])} "
        f"to {seconds(station['optimized_mean_delay_s'])})"
        for station in worse_stations(direction)
    ]
    return f"Mean delay rises at {some(rises, _MOST_NAMED)}." if rises else ""


def _fall(station: StoredRow) -> float:
    return float(station["reference_punctuality"] - station["optimized_punctuality"])


def _planned_trip_changes(direction: Direction) -> Iterator[tuple[float, str, str]]:
    """For each stop of each train, the trip to it that lengthens most."""
    for journey in journeys_of(direction):
        earliest_s, start = inf, ""
        for event in (event for event in journey if event["stops"]):
            if event["kind"] == "arrival":
                yield event["shift_s"] - earliest_s, start, event["station"]
            elif event["shift_s"] < earliest_s:
                earliest_s, start = event["shift_s"], event["station"]


def _certainty(problem: ProblemResult, advice: StoredRow, figures: StoredRow) -> Iterator[str]:
    low, high = (advice[f"problem_cautious_gain_{end}"] for end in ("low", "high"))
    best_s, worst_s = (advice[f"problem_cautious_felt_{end}_s"] for end in ("low", "high"))
    feels = ""
    if worst_s is not None:
        worst = seconds(-worst_s) if worst_s < 0 else shorter(worst_s)
        feels = f"a trip feels between {worst} and {shorter(best_s)}, and "
    yield f"With 95% confidence, {feels}the gain in mean delay is {percent(low)} to {percent(high)}."
    if advice["response"]:
        yield (
            f"That allows for trains using up {percent(advice['response'])} of any added time; "
            f"if they use none, the gain is {percent(figures['gain'])}."
        )
    days = max(each.kpis["history_days"] for each in problem.directions)
    passed = sum(row["passed"] for each in problem.directions for row in each.tables["backtest"])
    total = len(problem.directions)
    where = f" in {passed} of {count(total, 'direction')}" if total > 1 or not passed else ""
    tests = [row for row in problem.rows("forward_tests") if row["option"] == advice["option"]]
    until = f" up to {day(max(row['judged_to'] for row in tests))}" if tests else ""
    yield f"The model rests on {count(days, 'day')} of records{until}, and passed its backtest{where}."
    if folds := [row for row in tests if row["unseen"]]:
        won = sum((row["cautious_felt_change_s"] or -(row["cautious_gain"] or 0)) < 0 for row in folds)
        yield f"Drawn on earlier days, it helped on later ones in {won} of {count(len(folds), 'test')}."


def _track_record(follow_ups: list[StoredRow]) -> str:
    pairs = [row for row in follow_ups if None not in (row["cautious_change_s"], row["observed_low_s"])]
    findings = [f"{number} {finding}" for finding, number in Counter(map(_finding, pairs)).most_common()]
    record = f"Of {count(len(pairs), 'real change')} of plan, {', '.join(findings)}."
    adopted = [
        f" The plan of {day(row['changed_on'])} resembles the advice, and on "
        f"{isolated(row['corridor'])} {row['direction']} {outcome(row)}"
        for row in sorted(follow_ups, key=lambda row: row["changed_on"])
        if row["was_advised"]
    ]
    return f"{record * bool(pairs)}{''.join(adopted[-_MOST_NAMED:])}".strip()


def _finding(follow_up: StoredRow) -> str:
    low_s, high_s = follow_up["observed_low_s"], follow_up["observed_high_s"]
    if not low_s <= follow_up["cautious_change_s"] <= high_s:
        return f"did {'better' if high_s < follow_up['cautious_change_s'] else 'worse'} than predicted"
    # Where predicting no change would have done as well, a match proves nothing.
    return "had too small an effect to tell" if low_s <= 0 <= high_s else "bore the prediction out"


def outcome(follow_up: StoredRow) -> str:
    low_s, high_s = follow_up["observed_low_s"], follow_up["observed_high_s"]
    if low_s is None or high_s is None or low_s <= 0 <= high_s:
        return "the effect is too small to tell so far."
    season = "" if follow_up["control_trains"] else ", with weather and season not taken out"
    change = seconds(abs(follow_up["observed_change_s"]))
    return f"mean delay {'fell' if high_s < 0 else 'rose'} by {change}{season}."


def _draft(row: StoredRow) -> str:
    verdict = "Recommended." if row["recommended"] else "Not recommended."
    return " ".join([verdict, *_gains(row), row["reason"] or ""]).strip()

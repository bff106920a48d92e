from railopt.report.verdicts import verdict_on
from tests.report.railway import direction_of, results


def spaced(text):
    return text.replace("\N{NO-BREAK SPACE}", " ")


def test_a_verdict_gives_the_gain_with_its_interval_and_the_cost_in_travel_time():
    travel = {"reference_planned_travel_s": 1200, "optimized_planned_travel_s": 1200}
    travel |= {"reference_realised_travel_s": 1300, "optimized_realised_travel_s": 1312}
    verdict = verdict_on(direction_of(results(["A", "B", "C"], **travel)))
    assert verdict.status == "Recommended"
    assert spaced(verdict.words) == (
        "In the model, the proposal cuts mean delay from 100 s to 80 s: a gain of 20% "
        "(95% interval 15% to 25%). Arrivals less than 3 minutes late go from 80.0% to 87.5%. "
        "The mean journey is unchanged on paper and 12 s longer in practice."
    )
    assert list(map(spaced, verdict.notices)) == ["Mean delay gets worse at C (from 100 s to 112 s)."]


def test_all_that_undermines_a_verdict_is_said_once():
    tables = results(["A", "B"], recommended=False, reason="The backtest failed.", optimality_gap=0.04)
    tables["excluded_runs"] = [{"delay_share": 0.35}, {"delay_share": None}]
    tables["sensitivity_distributions"] = [{"gain": -0.1}]
    tables["notices"] = [
        {"level": "warning", "code": "backtest_failed", "message": "The backtest failed."},
        {"level": "warning", "code": "drift", "message": "Delay has risen"},
        {"level": "note", "code": "pattern", "message": "Two trains an hour."},
    ]
    verdict = verdict_on(direction_of(tables))
    assert (verdict.status, verdict.reason) == ("Not recommended", "The backtest failed.")
    expected = ["worse at B", "35% of all", "up to 4% less", "does worse", "Delay has risen."]
    assert all(words in notice for words, notice in zip(expected, verdict.notices, strict=True))


def test_no_gain_is_claimed_where_there_is_none():
    worse = results(["A", "B"], gain=-0.1, optimized_mean_delay_s=110)
    assert "raises mean delay" in verdict_on(direction_of(worse)).words
    assert "no gain to state" in verdict_on(direction_of(results(["A", "B"], gain=None))).words
    unchanged = results(["A", "B"])
    for event in unchanged["timetable"]:
        event["shift_s"] = 0
    assert verdict_on(direction_of(unchanged)).words.startswith("The proposal changes nothing.")

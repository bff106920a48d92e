from datetime import date

from railopt.report.verdicts import verdict_on
from tests.report.railway import problem_of, results, with_options


def spaced(text):
    return text.replace("\N{NO-BREAK SPACE}", " ")


def facts_of(*directions):
    verdict = verdict_on(problem_of(*directions))
    return {heading: spaced(text) for heading, text in ({"": verdict.words} | verdict.facts).items()}


def test_the_advice_describes_the_advised_option_cautiously_and_not_the_aim():
    tables = with_options(results(["A", "B", "C"]))
    for station, name in zip(tables["corridor_stations"], ["Aston", None, "Crewe"], strict=True):
        station["name"] = name
    tables["option_stations"][-1] |= {"reference_punctuality": 0.56, "optimized_punctuality": 0.39}
    tables["forward_tests"] = [
        {"option": option, "unseen": unseen, "cautious_felt_change_s": felt_s, "judged_to": date(2025, 1, to)}
        for option, unseen, felt_s, to in [
            ("passengers", True, -5, 10),
            ("passengers", True, 2, 31),
            ("passengers", False, -5, 31),
            ("least_delay", True, -5, 31),
        ]
    ]
    assert facts_of(tables) == {
        "": "Adopt the option “passengers”: a trip feels 24 s shorter, and mean delay falls by 12%.",
        "What to change": "Move 4 of the pattern's 8 times, by at most 30 s.\n"
        "Add 30 s to the run B → Crewe (2 trains).\nTake 30 s from the run Aston → B (2 trains).",
        "What it gains": "The mean trip is 8 s shorter, delay included. Mean delay goes from 100 s to 88 s. "
        "The share of arrivals less than 3 min late goes from 80.0% to 84.0%.",
        "Who loses": "Mean delay rises at Aston (from 100 s to 104 s). Punctuality (within 3 min) falls most "
        "at Crewe, from 56% to 39%, if no added time is used up. "
        "On paper, B → Crewe gets 30 s longer, and no trip more than that.",
        "How sure": "With 95% confidence, a trip feels between 13 s and 35 s shorter, and the gain in mean "
        "delay is 7% to 17%. That allows for trains using up 35% of any added time; if they use none, the "
        "gain is 20%. The model rests on 40 days of records up to 31 January 2025, and passed its backtest. "
        "Drawn on earlier days, it helped on later ones in 1 of 2 tests.",
        "Why this one": "It saves most.",
        "Advised since": "3 February 2025. The rules or aims changed.",
    }


def test_trains_that_set_out_at_another_time_are_counted():
    tables = with_options(results(["A", "B", "C"]))
    tables["option_timetable"][-4]["shift_s"] = -60
    assert "by at most 1 min. 1 train would set out at another time." in facts_of(tables)["What to change"]


def test_keeping_the_timetable_claims_no_gain_though_the_aim_is_recommended():
    assert facts_of(with_options(results(["A", "B"]), advised=None)) == {
        "": "Keep today's timetable.",
        "Why": "It saves most.",
        "Advised since": "3 February 2025. The rules or aims changed.",
    }


def test_a_network_has_one_verdict_with_its_own_figures_and_counts_a_shared_train_once():
    parts = [
        with_options(results(["A", "B", "C"], name), problem="net", cautious_felt_change_s=felt_s)
        for name, felt_s in [("north", -60), ("south", 7)]
    ]
    facts = facts_of(*parts)
    assert "a trip feels 24 s shorter" in facts[""]
    assert facts["What to change"].startswith("Move 4 of the pattern's 8 times")
    assert "A on south forward (from 100 s to 104 s)" in facts["Who loses"]
    assert facts["Who loses"].endswith("Trips feel longer on south forward (7 s).")


def test_a_run_into_another_corridor_changes_by_the_shifts_at_both_its_ends():
    first, second = (with_options(results(["A", "B", "C"], name), problem="net") for name in "xy")
    first["option_timetable"] = [row for row in first["option_timetable"] if row["station"] != "B"]
    near, _ = problem_of(first, second).under("passengers")
    assert [row["optimized_supplement_s"] for row in near.tables["supplements"]] == [30, 90, 30, 90]


def test_two_stations_of_one_name_keep_their_codes():
    tables = with_options(results(["A", "B", "C"]))
    for station in tables["corridor_stations"][:2]:
        station["name"] = "Newport"
    assert "the run Newport (A) → Newport (B)" in facts_of(tables)["What to change"]


def test_a_draft_and_an_adopted_advice_are_told_with_the_advice():
    tables = with_options(results(["A", "B"]), advised=None)
    tables["options"].append(tables["options"][0] | {"option": "may", "reason": "It breaks a headway."})
    observed = {"observed_change_s": -9, "observed_low_s": -14, "observed_high_s": -4}
    tables["follow_ups"] = [
        observed | {"changed_on": date(2025, 1, 6), "cautious_change_s": -12, "was_advised": True},
        observed | {"changed_on": date(2024, 5, 1), "cautious_change_s": -20},
        observed | {"changed_on": date(2024, 1, 8), "cautious_change_s": -5, "observed_high_s": 2},
        observed | {"changed_on": date(2023, 9, 4), "cautious_change_s": -3},
        observed | {"changed_on": date(2023, 7, 3), "cautious_change_s": -15},
        observed | {"changed_on": date(2023, 5, 1)},
    ]
    facts = facts_of(tables)
    assert facts["Draft “may”"].startswith("Not recommended. The mean trip is 8 s shorter")
    assert facts["Draft “may”"].endswith("It breaks a headway.")
    assert facts["Track record"] == (
        "Of 5 real changes of plan, 2 did worse than predicted, 1 bore the prediction out, 1 had too small "
        "an effect to tell, 1 did better than predicted. The plan of 6 January 2025 "
        "resembles the advice, and on a forward mean delay fell by 9 s, "
        "with weather and season not taken out."
    )
    tables["follow_ups"][0]["observed_high_s"] = 1
    assert facts_of(tables)["Track record"].endswith("too small to tell so far.")


def test_all_that_undermines_the_advice_is_said_once():
    tables = with_options(results(["A", "B"]), optimality_gap=0.04)
    tables["advice"][0]["reason"] = "Too little data."
    tables["excluded_runs"] = [{"delay_share": 0.35}, {"delay_share": None}]
    tables["sensitivity_distributions"] = [{"gain": -0.1}]
    tables["notices"] = [
        {"level": "warning", "code": "little_data", "message": "Too little data."},
        {"level": "warning", "code": "backtest_failed", "message": "The backtest failed."},
        {"level": "warning", "code": "drift", "message": "Delay has risen"},
        {"level": "note", "code": "pattern", "message": "Two trains an hour."},
    ]
    expected = ["35% of all", "up to 4% better", "does worse", "backtest failed", "Delay has risen."]
    notices = verdict_on(problem_of(tables)).notices
    assert all(words in notice for words, notice in zip(expected, notices, strict=True))


def test_a_run_from_before_the_options_gives_its_one_proposal():
    travel = {"reference_realised_travel_s": 1300, "optimized_realised_travel_s": 1312}
    assert facts_of(results(["A", "B", "C"], recommended=False, reason="The backtest failed.", **travel)) == {
        "": "In the model, the proposal takes mean delay from 100 s to 80 s: a gain of 20% "
        "(95% interval 15% to 25%).",
        "What else it does": "Arrivals less than 3 minutes late go from 80.0% to 87.5%. "
        "The mean journey is 12 s longer in practice.",
        "Who loses": "Mean delay rises at C (from 100 s to 112 s).",
        "Why not": "The backtest failed.",
    }
    assert "no gain to state" in facts_of(results(["A", "B"], gain=None))[""]

from tests.night.day.feeds import trips
from tests.night.drafts.planner import EXPRESS, HOURS, STOPPER, Planner, hourly

SINGLE = "[[corridors.sections]]\nfrom_station = 'A'\nto_station = 'B'\ntracks = 1\n"


def found(draft, kind):
    return [each.description for each in draft.conflicts if each.kind == kind]


def test_each_pair_that_is_too_close_is_named_once(tmp_path):
    draft = Planner(tmp_path).feed(hourly(S=STOPPER, X="A 3, C 25/26, D 37"))
    assert [each.description for each in draft.conflicts] == [
        f"Train S-{hour} is only 120 s behind train X-{hour}, leaving A at {hour:02}:05,"
        " where the headway needs 180 s."
        for hour in HOURS
    ]


def test_a_train_on_top_of_another_is_a_conflict_and_no_portion(tmp_path):
    draft = Planner(tmp_path).feed([*hourly(S=STOPPER, X=EXPRESS), *trips("Y", STOPPER, [8])])
    assert len(draft.drafted.day.simulated) == 9
    assert ["only 0 s behind" in each for each in found(draft, "headway")] == [True]


def test_what_is_tight_today_may_stay_so_but_not_get_worse(tmp_path):
    planner = Planner(tmp_path, hourly(S=STOPPER, X="A 3, C 25/26, D 37"))
    assert planner.feed(hourly(S=STOPPER, X="A 3, C 24.5/25.5, D 36.5")).conflicts == []
    assert len(planner.feed(hourly(S=STOPPER, X="A 3.5, C 25/26, D 37")).conflicts) == 4


def test_overtaking_needs_a_station(tmp_path):
    planner = Planner(tmp_path, hourly(S="A 5, B 35", X="A 40, B 55"), stations="A B")
    draft = planner.feed(hourly(S="A 5, B 35", X="A 10, B 25"))
    assert found(draft, "overtaking")[0] == "Train X-7 overtakes train S-7 on the open line, about 07:25."
    assert len(draft.conflicts) == 4


def test_trains_must_not_meet_on_single_track(tmp_path):
    planner = Planner(tmp_path, hourly(U="A 5, B 16", D="B 18, A 29"), SINGLE, "A B")
    assert planner.feed(hourly(U="A 5, B 16", D="B 17, A 28")).conflicts == []
    late = planner.feed(hourly(U="A 5, B 16", D="B 16.5, A 28"))
    assert "Train D-7 sets out only 30 s after train U-7 has left" in found(late, "crossing")[0]
    assert found(planner.feed(hourly(U="A 5, B 16", D="B 10, A 21")), "crossing") == [
        f"Train D-{hour} meets train U-{hour} on the single track between A and B at {hour:02}:10."
        for hour in HOURS
    ]


def test_a_configured_connection_holds_though_its_slot_has_moved(tmp_path):
    rule = "[[corridors.connections]]\nstation = 'B'\nfrom_trains = 'F A:05'\nto_trains = 'G'\nmin_s = 240\n"
    planner = Planner(tmp_path, hourly(F="A 5, B 16", G="B 21, C 32"), rule, "A B C")
    draft = planner.feed(hourly(F="A 8, B 19", G="B 21, C 32"))
    assert found(draft, "link")[0] == (
        "The connection from train F-7 to train G-7 at B gets 120 s, and needs at least 240 s."
    )
    assert draft.delays_s("G-7") == [60]


def test_a_turnaround_holds_unless_the_draft_gives_the_vehicle_another_train(tmp_path):
    def rostered(back, block="v"):
        return [
            *trips("U", "A 5, B 16", [8], block="v"),
            *trips("D", back, [8], block=block),
            *trips("E", "B 50, A 61", [8], block="v" * (block != "v")),
        ]

    planner = Planner(tmp_path, rostered("B 26, A 37"), stations="A B")
    assert found(planner.feed(rostered("B 20, A 31")), "link") == [
        "The turnaround from train U-8 to train D-8 at B gets 240 s, and needs at least 600 s."
    ]
    assert planner.feed(rostered("B 20, A 31", block="w")).conflicts == []

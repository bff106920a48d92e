import pytest

from railopt.errors import InputError
from tests.night.drafts.planner import EXPRESS, STOPPER, Planner, hourly


@pytest.fixture(scope="module")
def planner(tmp_path_factory):
    return Planner(tmp_path_factory.mktemp("line"))


def test_every_train_of_a_slot_follows_its_edit(planner):
    draft = planner.sheet(S_B_arrival=17, S_B_departure=17.5)
    assert {draft.calls(f"S-{hour}") for hour in range(7, 11)} == {"A 5, B 17/17.5, C 28/29, D 40"}
    assert draft.calls("X-9") == EXPRESS
    assert len(draft.drafted.hosts) == 8


def test_rows_add_and_drop_stops(planner):
    draft = planner.sheet(
        "X A:30,X,B,departure,41.5", "X A:30,X,B,arrival,41", S_C_arrival=None, S_C_departure=None
    )
    assert draft.calls("X-8") == "A 30, B 41/41.5, C 52/53, D 64"
    assert draft.calls("S-8") == "A 5, B 16/17, D 40"


def test_a_train_may_be_cut_back(planner):
    assert planner.sheet(S_C_departure=None, S_D_arrival=None).calls("S-8") == "A 5, B 16/17, C 28"


def test_a_new_train_runs_each_cycle_or_once_at_its_clock_time(planner):
    rows = ("more,S,C,departure,15", "more,S,D,arrival,26", "peak,S,C,departure,500", "peak,S,D,arrival,511")
    draft = planner.sheet(*rows, X=None)
    assert sorted(each.train.listings[0].id for each in draft.drafted.day.simulated) == [
        *("S-10", "S-7", "S-8", "S-9"),
        *("more at 07:15", "more at 08:15", "more at 09:15", "more at 10:15", "peak at 08:20"),
    ]


def test_halts_share_a_change_and_the_times_beyond_the_corridor_stay(tmp_path):
    planner = Planner(tmp_path, hourly(S="Z 0, A 10/12, H 22/23, B 33/35, Y 45"), stations="A B")
    assert planner.sheet(S_B_arrival=31).calls("S-8") == "Z 0, A 10/12, H 21/22, B 31/35, Y 45"
    assert planner.sheet(S_B_arrival=35).calls("S-8") == "Z 0, A 10/12, H 23/24, B 35/35.5, Y 45.5"


def test_a_train_stays_in_the_figures_when_it_moves_out_of_the_hours(tmp_path):
    draft = Planner(tmp_path, hourly(S="A 0, B 11"), stations="A B").sheet(S_A_departure=-1)
    assert [each.start_s for each in draft.drafted.day.simulated] == [
        3600 * hour - 60 for hour in range(7, 11)
    ]


def test_names_are_known_as_a_spreadsheet_writes_them(tmp_path):
    planner = Planner(tmp_path, hourly(S=STOPPER.replace("B", "007"), X=EXPRESS), stations="A 007 C D")
    draft = planner.sheet("X A:30,X,7,arrival,41", "x\N{NO-BREAK SPACE}A:30,X,7.0,departure,42")
    assert draft.calls("X-8") == "A 30, 007 41/42, C 52/53, D 64"


@pytest.mark.parametrize(
    ("rows", "edits", "message"),
    [
        ((), {"S_B_arrival": 18}, "line 4: S A:05 has its departure at B at 00:17, before its arrival"),
        ((), {"S_B_arrival": None}, "line 3: S A:05 has no arrival to go with its departure at B"),
        ((), {"S_D_arrival": 2400}, "line 7: moves S A:05 at D from 00:40 to 40:00, by more than a cycle"),
        (("S A:05,S,A,departure,20",), {}, "line 12: .* but line 2 as 00:05. Give an added train a name"),
        (("X A:30,X,Q,arrival,41",), {}, "line 12: 'Q' is not a station"),
        (("X A:30,X,B,arrival,55", "X A:30,X,B,departure,56"), {}, "line 12: .* calls at A, C, B, D"),
        (("new,X,B,departure,41",), {}, "line 12: new has no arrival"),
    ],
)
def test_an_edit_that_makes_no_train_is_refused_with_its_line(planner, rows, edits, message):
    with pytest.raises(InputError, match=message):
        planner.sheet(*rows, **edits)

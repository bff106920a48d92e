import pytest

from railopt.errors import InputError
from tests.ingest.records.samples import HEADER, codes, read, rejections, stops

ROWS = [
    "2024-05-06,1,A,08:00,08:01,,,Rail,1.0",
    "2024-05-06,2,A,x,,,,bus,0",
    "2024-05-06,3,B,08:20,08:23,,,,TRUE",
]


def read_with(folder, **settings):
    return read(folder, *ROWS, header=f"{HEADER},Mode,public", **settings)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"keep": {"mode": ["rail", ""]}}, "its mode is left out by `keep`"),
        ({"keep": {"public": [1, True]}}, "its public is left out by `keep`"),
        ({"drop": {"Mode": "BUS"}}, "its Mode is left out by `drop`"),
        ({"drop": {"train": 2}}, "its train is left out by `drop`"),
    ],
)
def test_a_filtered_row_is_listed_and_is_no_fault(tmp_path, settings, reason):
    records = read_with(tmp_path, **settings)
    assert (records.rows["train"].to_list(), rejections(records), codes(records)) == (
        ["1", "3"],
        [(3, reason)],
        [],
    )


def test_a_row_must_pass_every_filter_and_a_filter_that_leaves_nothing_is_warned_of(tmp_path):
    records = read_with(tmp_path, keep={"mode": "rail", "station": "B"})
    assert (records.rows.height, codes(records)) == (0, ["records_filtered"])


def test_values_rewrites_whole_cells_and_blanks(tmp_path):
    values = {
        "station": {"a": "Aston"},
        "planned_arrival": {"x": "08:10"},
        "actual_arrival": {"": "on time", "08:23": ""},
    }
    assert stops(read_with(tmp_path, values=values)) == [
        "Aston 08:00 08:01 - -",
        "Aston 08:10 08:10 - -",
        "B 08:20 - - -",
    ]


def test_the_rules_reach_the_own_columns_of_a_published_format(tmp_path):
    header = "date,train_id,from,to,scheduled_time,actual_time,status,type"
    rows = "2019-05-06,1,X,A,08:00,08:02,estimated,NJT", "2019-05-06,2,X,A,09:00,09:02,departed,Amtrak"
    records = read(
        tmp_path,
        *rows,
        header=header,
        drop={"type": "Amtrak"},
        values={"status": {"estimated": "measured"}, "to": {"A": "B"}},
    )
    assert stops(records) == ["B - - 08:00 08:02"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"keep": {"moed": "rail"}}, "no column 'moed'. Did you mean 'Mode'.*`keep` names it"),
        ({"values": {"moed": {"a": "b"}}}, "no column 'moed'.*`values` names it"),
        ({"values": {"mode": {"a": "b"}}}, "'mode', which is not read"),
        ({"columns": {"train": ""}}, "leaves no column for train"),
    ],
)
def test_a_rule_that_could_do_nothing_is_refused(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        read_with(tmp_path, **settings)

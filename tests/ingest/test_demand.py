import pytest

from railopt.errors import InputError
from railopt.ingest.demand import read_demand
from railopt.maths.model.travel import Demand

LABELS = {"A": "A", "Alby": "A", "B": "B"}
HEADER = "from_station,to_station,passengers\n"


def read(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "demand.csv"
    path.write_text(text, encoding=encoding)
    return read_demand(path, LABELS.get, lambda name: name == "Far")


def test_stations_get_their_labels_and_rows_beyond_them_are_counted(tmp_path):
    text = "From Station;To Station;Passengers;Line\nB;A;2,5;IC\nAlby;B;10;\nA;Far;7;\n"
    demand, (notice,) = read(tmp_path, text, "utf-16")
    assert demand == [Demand("A", "B", 10), Demand("B", "A", 2.5, "IC")]
    assert notice.message.startswith("1 row(s) of demand.csv start or end beyond")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER + "A,B,1\nA,Nowhere,1\n", "line 3: to_station 'Nowhere' is no station"),
        (HEADER + "A,B,-1\n", "line 2: passengers is -1, but must be 0 or more"),
        (HEADER + "A,B,\n", "line 2: passengers has no value"),
        (HEADER + "A,B,many\n", "line 2"),
        (HEADER + ",B,1\n", "line 2: from_station is empty"),
        (HEADER + "A,B,0\n", "no passengers"),
        (HEADER, "no passengers"),
        ("from_station,to_station\nA,B\n", "passengers"),
    ],
)
def test_a_bad_table_is_refused_with_its_place_and_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"demand.csv.*{cause}"):
        read(tmp_path, text)

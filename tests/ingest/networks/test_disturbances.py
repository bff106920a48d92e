import polars as pl
import pytest

from railopt.errors import InputError
from railopt.ingest.networks.disturbances import read_disturbances
from railopt.ingest.networks.read import read_network
from tests.ingest.networks.folders import NATIVE, write_folder

HEADER = "cycle,process_id,disturbance_s\n"


@pytest.fixture
def network(tmp_path):
    return read_network(write_folder(tmp_path, NATIVE))[0]


def test_csv_and_parquet_give_the_same_array_with_zero_for_missing_rows(tmp_path, network):
    rows = pl.DataFrame({"cycle": [2, 0], "process_id": ["cd", "in"], "disturbance_s": [12.5, 7]})
    rows.write_csv(tmp_path / "d.csv")
    rows.cast({"process_id": pl.Categorical}).write_parquet(tmp_path / "d[1].parquet")

    for name in ("d.csv", "d[1].parquet"):
        found = read_disturbances(tmp_path / name, network)
        assert found.tolist() == [[7, 0, 0, 0, 0], [0] * 5, [0, 0, 0, 12.5, 0]]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("", "has no rows"),
        ("0,abc,1\n", "line 2: process_id 'abc' is not in the network's processes"),
        ("0,ab,1\n0,ab,2\n", "line 3: process 'ab' has two rows for cycle 0"),
        ("-1,ab,1\n", "line 2: cycle is -1"),
        ("20240101,ab,1\n", "line 2: cycle 20240101 is too high"),
        ("0,ab,\n", "line 2: disturbance_s has no value"),
        ("0,ab,inf\n", "line 2: disturbance_s is 'inf'"),
    ],
)
def test_a_bad_row_is_named(tmp_path, network, rows, message):
    (tmp_path / "d.csv").write_text(HEADER + rows)
    with pytest.raises(InputError, match=message):
        read_disturbances(tmp_path / "d.csv", network)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"disturbance_s": [float("nan")]}, "line 1: disturbance_s has no value"),
        ({"disturbance_s": [float("inf")]}, "line 1: disturbance_s is"),
        ({"disturbance_s": [[1.0]]}, "cannot be read as Parquet"),
        ({"seconds": [1.0]}, "has no column 'disturbance_s'"),
    ],
)
def test_bad_parquet_is_refused(tmp_path, network, columns, message):
    pl.DataFrame({"cycle": [0], "process_id": ["ab"], **columns}).write_parquet(tmp_path / "d.parquet")
    with pytest.raises(InputError, match=message):
        read_disturbances(tmp_path / "d.parquet", network)


@pytest.mark.parametrize(
    ("case", "events", "shape"),
    [("small", 32, (200, 60)), ("paper-size", 352, (500, 680)), ("swiss", 2234, (500, 4787))],
)
def test_the_known_cases_load(shared, case, events, shape):
    folder = shared / "cases" / case
    network, notices = read_network(folder)
    disturbances_s = read_disturbances(folder / "disturbances.parquet", network)

    assert (len(network.events), disturbances_s.shape, notices) == (events, shape, [])
    assert disturbances_s.sum() == pytest.approx(
        pl.read_parquet(folder / "disturbances.parquet")["disturbance_s"].cast(pl.Float64).sum()
    )

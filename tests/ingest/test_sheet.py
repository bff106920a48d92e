import pytest

from railopt.errors import InputError
from railopt.ingest.sheet import read_sheet

HEADER = "corridor,direction,train,station,kind,optimized_time,optimized_s,shift_s,reference_s,exported_s"


def time_s(tmp_path, cells, header=HEADER, place="line,forward,S A:05,B,arrival"):
    path = tmp_path / "draft.csv"
    path.write_text(f"{header}\n{place},{cells}\n")
    sheet = read_sheet(path, ["line"])
    return sheet.time_s(sheet.rows[0], 3600)


@pytest.mark.parametrize(
    ("cells", "expected_s"),
    [
        ("00:13:30,810,30,780,810", 810),
        ("00:14:00,810,30,780,810", 840),
        ("00:13:30,840,30,780,810", 840),
        ("00:13:30,810,60,780,810", 840),
        ("00:14:00,840,30,780,810", 840),
        ("00:13:30,840,60,780,810", 840),
        ("00:14:00,810,30,780,", 840),
        ("00:13:30,840,30,780,", 840),
        (",840,,,", 840),
        ("0:14,,,,", 840),
        ("0:13,810,30,780,810", 810),
        ("0:14,810,30,780,810", 840),
        ("12:14:00 AM,810,30,780,810", 840),
        ("30/12/1899 00:14:00,810,30,780,810", 840),
        ("0.009722222,810,30,780,810", 840),
        ("00:13:30,810.4,30.4,780,810.4", 810.4),
        ("00:59:00,-60,-60,0,-60", -60),
        ("00:58:00,-60,-60,0,-60", -120),
        ("00:01:00,-60,-60,0,-60", 60),
        ("0:10:00,87000,0,87000,87000", 87000),
        ("0:11:00,87000,0,87000,87000", 87060),
        ("17:15:00,810,30,780,810", 62100),
    ],
)
def test_the_time_that_was_changed_counts(tmp_path, cells, expected_s):
    assert time_s(tmp_path, cells) == pytest.approx(expected_s)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("00:14:00,900,30,780,810", r"line 2: optimized_time is 00:14:00 \(840 s\) but optimized_s is 900"),
        ("00:14:00,900,,,", "contradict"),
        ("0.14,810,30,780,810", "line 2: optimized_time is '0.14', which is no clock time"),
        ("00:13:30,soon,30,780,810", "line 2: optimized_s is 'soon'"),
        (",,,780,810", "line 2: has no time"),
    ],
)
def test_an_unclear_time_is_refused(tmp_path, cells, message):
    with pytest.raises(InputError, match=message):
        time_s(tmp_path, cells)


def test_a_misspelt_corridor_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"line 2: no corridor is named 'lnie'\. Did you mean 'line'"):
        time_s(tmp_path, "0:14,,,,", place="lnie,forward,S A:05,B,arrival")

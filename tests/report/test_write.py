import re
import shutil

import pytest

from railopt.cli import main
from railopt.report.write import write_report
from tests.report.railway import published, results
from tests.warehouse.nights import night


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    folder = tmp_path_factory.mktemp("warehouse")
    published(
        folder, 1, *(results(["A", "B"], corridor, gain=0.31) for corridor in ("kept", "broken", "gone"))
    )
    others = ["broken both failed the solver crashed", "kept reverse skipped no trains run"]
    published(folder, 4, results(["A", "B"], "kept"), others=others)
    night(folder, 5, cause="x.csv has no column <b>train</b>")
    return folder


def text_of(report):
    page = re.sub(r"<(script|style).*?</\1>", "", report.read_text(encoding="utf-8"), flags=re.DOTALL)
    return " ".join(re.sub(r"<[^>]*>", " ", page).split())


def test_failed_skipped_and_stale_corridors_are_reported_as_they_stood_that_night(warehouse):
    text = text_of(write_report(warehouse, 2))
    last = "The last good result (forward) is from run 1, as of 1 March 2025, 3 days older"
    assert "1 recommended 1 failed 1 skipped 1 stale" in text
    assert (
        f"broken both directions Cause: the solver crashed. {last}: recommended, with a gain of 31%" in text
    )
    assert f"gone This run has no result here. {last}" in text
    assert "kept reverse Cause: no trains run." in text


def test_a_run_that_failed_whole_says_why_and_what_still_stands(warehouse):
    text = text_of(write_report(warehouse))
    assert "This run failed. x.csv has no column &lt;b&gt;train&lt;/b&gt;." in text
    assert "kept This run has no result here. The last good result (forward) is from run 2" in text


def test_any_runs_report_is_rebuilt_from_the_database_alone(warehouse, tmp_path, capsys):
    shutil.copy(warehouse / "railopt.duckdb", tmp_path)
    out = tmp_path / "sent" / "first.html"
    assert main(["report", "--warehouse", str(tmp_path), "--run", "1", "--out", str(out)]) == 0
    assert capsys.readouterr().out == f"{out}\n"
    assert out.read_bytes() == write_report(warehouse, 1).read_bytes()
    assert "3 recommended" in text_of(out)
    assert list(out.parent.iterdir()) == [out]


@pytest.mark.parametrize(
    ("options", "message"), [(["--run", "9"], "no run 9"), (["--out", "railopt.duckdb"], ".html file")]
)
def test_unusable_arguments_get_a_message(warehouse, capsys, options, message):
    assert main(["report", "--warehouse", str(warehouse), *options]) == 2
    assert message in capsys.readouterr().err

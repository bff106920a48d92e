import re
import shutil

import pytest

from railopt.cli import main
from railopt.report.write import write_report
from tests.report.railway import published, results, with_options
from tests.warehouse.nights import night


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    folder = tmp_path_factory.mktemp("warehouse")
    kept, broken, gone = (results(["A", "B"], corridor, gain=0.31) for corridor in ("kept", "broken", "gone"))
    published(folder, 1, kept, broken, with_options(gone))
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
    assert f"Cause: the solver crashed. What still stands {last}: recommended, with a gain of 31%" in text
    assert f"gone Stale This run has no result here. What still stands {last}: adopt the option" in text
    assert "kept reverse Skipped no trains run." in text


def test_a_run_that_failed_whole_says_why_and_what_still_stands(warehouse):
    text = text_of(write_report(warehouse))
    assert "This run failed. x.csv has no column &lt;b&gt;train&lt;/b&gt;." in text
    assert "has no result here. What still stands The last good result (forward) is from run 2" in text


def test_the_advice_leads_to_the_options_their_timetables_and_the_track_record(tmp_path):
    line, fixed = (with_options(results(["A", "B", "C"], name), problem="net") for name in ("line", "fixed"))
    fixed |= {table: [] for table in ("timetable", "option_timetable", "supplements", "processes")}
    here = {"corridor": "line", "direction": "forward"}
    line["holdbacks"] = [here | {"option": "least_delay", "name": "train 9 at 07:05", "saved_s": 2.5}]
    line["draft_conflicts"] = [here | {"option": "may", "description": "9 overtakes 7 at B"}]
    line["follow_ups"] = [
        here
        | {"cautious_change_s": -6, "predicted_change_s": -11, "observed_change_s": -9}
        | {"observed_low_s": -14, "observed_high_s": -4, "resembles": "passengers", "resemblance": 0.9}
    ]
    published(tmp_path, 1, line, fixed)
    text = text_of(write_report(tmp_path)).replace("\N{MINUS SIGN}", "-")
    in_order = [
        "Adopt the option “passengers”",
        "passengers Advised -24 s -8 s -12% 84.0% 4 -20%",
        "least_delay Not recommended",
        "The draft may has 1 conflict 9 overtakes 7 at B.",
        "the run's aim, and not the advice. 2.5 s : train 9 at 07:05",
        "B :30 → :29½",
        "B :30 → :31",
        "Every train here is outside the pattern",
        "a few weeks after adopting the advice",
        "-6 s -11 s -9 s -14 s to -4 s",
        "resembles the option passengers (90% alike).",
    ]
    places = [text.index(words) for words in in_order]
    assert places == sorted(places)


def test_any_runs_report_is_rebuilt_from_the_database_alone(warehouse, tmp_path, capsys):
    shutil.copy(warehouse / "railopt.duckdb", tmp_path)
    out = tmp_path / "sent" / "first.html"
    assert main(["report", "--warehouse", str(tmp_path), "--run", "1", "--out", str(out)]) == 0
    assert capsys.readouterr().out == f"{out}\n"
    assert out.read_bytes() == write_report(warehouse, 1).read_bytes()
    assert "2 recommended 1 change" in text_of(out)
    assert list(out.parent.iterdir()) == [out]


@pytest.mark.parametrize(
    ("options", "message"), [(["--run", "9"], "no run 9"), (["--out", "railopt.duckdb"], ".html file")]
)
def test_unusable_arguments_get_a_message(warehouse, capsys, options, message):
    assert main(["report", "--warehouse", str(warehouse), *options]) == 2
    assert message in capsys.readouterr().err

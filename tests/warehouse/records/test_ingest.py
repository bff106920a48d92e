import os
import shutil
from datetime import date

import duckdb
import polars as pl
import pytest

from railopt.config.record_source import RecordSource
from railopt.errors import InputError, RailoptError
from railopt.files import text
from railopt.ingest.records import cells, parse
from railopt.ingest.schema import RECORDS
from railopt.warehouse.records import parsed, survey, weeks
from railopt.warehouse.records.ingest import ingest
from railopt.warehouse.records.scan import record_files, scan_records
from tests.ingest.records.samples import codes, read_path, run_on, stops, write

MONDAY, TUESDAY, NEXT_WEEK = "2024-05-06", "2024-05-07", "2024-05-13"


class Site:
    """A folder of exports with its warehouse."""

    def __init__(self, folder):
        self.exports, self.warehouse = folder / "exports", folder / "ware [house]"

    def export(self, name, *days, late="01"):
        return write(self.exports / name, *(row for day in days for row in run_on(day, late=late)))

    def ingest(self, **settings):
        return ingest([RecordSource(path=self.exports, **settings)], self.warehouse)

    def delays(self):
        """The departure delay in minutes on each date."""
        rows = scan_records(self.warehouse, ["A"]).sort("service_date").collect()
        minutes = (rows["actual_departure_s"] - rows["planned_departure_s"]) // 60
        return list(zip(map(str, rows["service_date"]), minutes, strict=True))

    def files(self):
        return {path: path.read_bytes() for path in self.warehouse.rglob("*") if path.is_file()}


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path / "site")


def test_the_store_holds_what_a_plain_read_gives_even_in_small_batches(site, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 64)
    monkeypatch.setattr(weeks, "_ROWS_AT_ONCE", 1)
    write(site.exports / "a.csv", f"{MONDAY},2,B,00:10,,,", *run_on(NEXT_WEEK), "x", f"{MONDAY},2,A,,,23:50,")
    site.export("b.csv", NEXT_WEEK, TUESDAY, late="05")
    ingested, plain = site.ingest(), read_path(site.exports)
    stored = scan_records(site.warehouse).collect()
    assert stored.schema == RECORDS
    assert sorted(stored.rows(), key=str) == sorted(plain.rows.rows(), key=str)
    assert ingested.sources.select(plain.sources.columns).equals(plain.sources)
    assert ingested.rejected_spans.select("first_line_number", "last_line_number").rows() == [(3, 4), (5, 5)]
    assert (ingested.newest_date, ingested.station_names["station"].to_list()) == (
        date(2024, 5, 13),
        ["A", "B"],
    )


def test_a_scan_keeps_to_its_stations_and_dates(site):
    site.export("a.csv", MONDAY, TUESDAY, NEXT_WEEK, "2024-05-14")
    site.ingest()
    rows = scan_records(site.warehouse, ["B"], date(2024, 5, 7), date(2024, 5, 13)).collect()
    assert stops(rows) == 2 * ["B 08:30 08:32 - -"]
    assert scan_records(site.exports).collect().schema == RECORDS


def test_the_next_night_hashes_and_reads_only_the_new_file_and_remakes_only_its_week(site, monkeypatch):
    site.export("1.csv", MONDAY)
    site.ingest()
    first_week = record_files(site.warehouse)[0].stat()
    hashed, sha256 = [], survey.file_sha256
    monkeypatch.setattr(survey, "file_sha256", lambda path: hashed.append(path) or sha256(path))
    new = site.export("2.csv", NEXT_WEEK)
    ingested = site.ingest()
    assert (hashed, ingested.files_read) == ([new], (str(new),))
    assert ingested.sources["status"].to_list() == ["unchanged", "read"]
    assert record_files(site.warehouse)[0].stat().st_ino == first_week.st_ino


def test_a_touched_or_renamed_file_and_a_moved_warehouse_are_no_new_data(site, tmp_path):
    first, second = site.export("1.csv", MONDAY), site.export("2.csv", TUESDAY)
    site.ingest()
    os.utime(first, (1, 1))
    second.rename(site.exports / "3.csv")
    site.warehouse = site.warehouse.rename(tmp_path / "elsewhere")
    ingested = site.ingest()
    assert (ingested.files_read, codes(ingested), ingested.sources.height) == ((), [], 2)
    assert site.delays() == [(MONDAY, 1), (TUESDAY, 1)]


def test_a_corrected_file_replaces_its_rows_even_with_its_old_size_and_time(site):
    before = site.export("a.csv", MONDAY).stat()
    site.ingest()
    os.utime(site.export("a.csv", MONDAY, late="09"), ns=(before.st_atime_ns, before.st_mtime_ns))
    assert codes(site.ingest()) == []
    assert site.delays() == [(MONDAY, 9)]


def test_a_file_that_is_overwritten_with_other_dates_is_warned_of(site):
    site.export("latest.csv", MONDAY)
    site.ingest()
    site.export("latest.csv", NEXT_WEEK)
    assert codes(site.ingest()) == ["records_shortened"]
    assert site.delays() == [(NEXT_WEEK, 1)]


def test_changed_settings_read_the_file_again(site):
    site.export("a.csv", "05/06/2024")
    site.ingest(date_order="dmy")
    assert len(site.ingest(date_order="mdy").files_read) == 1
    assert site.delays() == [(MONDAY, 1)]


@pytest.mark.parametrize("order", [("1.csv", "2.csv"), ("2.csv", "1.csv")])
def test_an_overlap_counts_once_in_any_order_and_the_loser_can_come_back(site, order):
    for name in order:
        site.export(name, MONDAY, late="0" + name[0])
        ingested = site.ingest()
    assert site.delays() == [(MONDAY, 2)]
    assert ingested.sources.select("rows_loaded", "rows_rejected").rows() == [(0, 2), (2, 0)]
    assert ingested.rejected_spans["reason"].to_list() == [f"duplicate of a row in {site.exports / '2.csv'}"]
    assert duckdb.read_parquet(str(record_files(site.warehouse)[0]).replace("[", "[[]")).shape[0] == 2

    site.export("2.csv")
    assert site.ingest().rejected_spans.is_empty()
    assert site.delays() == [(MONDAY, 1)]


def test_a_copy_of_a_file_adds_nothing(site):
    shutil.copy(site.export("a.csv", MONDAY), site.exports / "copy.csv")
    assert site.ingest().sources["rows_loaded"].to_list() == [0, 2]


def test_rejections_keep_their_id_from_night_to_night(site):
    write(site.exports / "a.csv", *run_on(MONDAY), "x")
    first = site.ingest().rejected_spans
    site.export("b.csv", TUESDAY)
    ingested = site.ingest()
    assert ingested.rejected_spans.equals(first)
    assert ingested.sources["rejection_id"].to_list() == [first["rejection_id"].item(), None]


def test_a_rotated_export_keeps_its_rows_with_one_warning(site):
    site.export("1.csv", MONDAY)
    site.ingest()
    (site.exports / "1.csv").unlink()
    assert [(notice.code, notice.level) for notice in site.ingest().notices] == [("records_gone", "warning")]
    site.export("2.csv", TUESDAY)
    ingested = site.ingest()
    assert [notice.level for notice in ingested.notices] == ["note"]
    assert ingested.sources["status"].to_list() == ["gone", "read"]
    assert site.delays() == [(MONDAY, 1), (TUESDAY, 1)]


def test_a_file_that_is_gone_yields_to_one_that_is_there(site):
    old = site.export("z.csv", MONDAY)
    site.ingest()
    old.unlink()
    site.export("fixed.csv", MONDAY, late="04")
    site.ingest()
    assert site.delays() == [(MONDAY, 4)]


def test_an_empty_file_in_its_place_removes_a_files_rows(site):
    site.export("a.csv", MONDAY)
    site.ingest()
    site.export("a.csv")
    site.ingest()
    (site.exports / "a.csv").unlink()
    site.export("b.csv", TUESDAY)
    assert site.ingest().sources.height == 1
    assert site.delays() == [(TUESDAY, 1)]


def test_rotated_history_follows_a_project_that_moves(site, tmp_path):
    rotated = site.export("1.csv", MONDAY)
    site.export("2.csv", TUESDAY)
    site.ingest()
    rotated.unlink()
    moved = Site((tmp_path / "site").rename(tmp_path / "moved"))
    assert moved.ingest().files_read == ()
    assert moved.delays() == [(MONDAY, 1), (TUESDAY, 1)]


def test_a_source_that_leaves_takes_its_rows_along_and_brings_them_back(site):
    rotated = site.export("1.csv", MONDAY)
    site.export("2.csv", TUESDAY)
    site.ingest()
    rotated.unlink()
    assert codes(ingest([], site.warehouse)) == ["records_dropped"]
    assert record_files(site.warehouse) == []
    site.ingest()
    assert site.delays() == [(MONDAY, 1), (TUESDAY, 1)]


def test_a_narrowed_pattern_leaves_out_the_files_that_it_no_longer_names(site):
    site.export("1.csv", MONDAY)
    site.export("2.csv", TUESDAY)
    site.ingest()
    ingest([RecordSource(path=site.exports / "2*")], site.warehouse)
    assert site.delays() == [(TUESDAY, 1)]


def test_a_warehouse_inside_the_source_folder_is_not_read_as_records(site):
    site.export("a.csv", MONDAY)
    site.warehouse = site.exports / "warehouse"
    site.ingest()
    assert site.ingest().sources.height == 1


@pytest.mark.parametrize(
    "content", ["wrong,columns\n1,2\n", "rid,tpl,wta,wtp,wtd,arr_at,pass_at,dep_at\nx,y\n"]
)
def test_a_refused_file_changes_nothing_that_is_stored(site, content):
    site.export("1.csv", MONDAY)
    site.ingest()
    before = site.files()
    site.export("1.csv", MONDAY, late="09")
    (site.exports / "2.csv").write_text(content)
    with pytest.raises(InputError, match=r"2\.csv"):
        site.ingest()
    assert site.files() == before


def test_rows_that_were_deleted_from_the_store_are_read_again(site):
    site.export("1.csv", MONDAY)
    site.ingest()
    for folder in "parsed", "current":
        shutil.rmtree(site.warehouse / "records" / folder)
    assert len(site.ingest().files_read) == 1
    assert site.delays() == [(MONDAY, 1)]


def test_a_damaged_manifest_is_reported_and_nothing_is_swept(site):
    site.export("1.csv", MONDAY)
    site.ingest()
    (site.warehouse / "records" / "manifest.json").write_text("{")
    before = site.files()
    with pytest.raises(RailoptError, match="is damaged"):
        site.ingest()
    assert site.files() == before


def test_an_extra_run_is_stored_but_not_scanned(site):
    header = (
        "DATDEP,TRAIN_NO,RELATION,PTCAR_LG_NM_NL,"
        "PLANNED_TIME_ARR,REAL_TIME_ARR,PLANNED_TIME_DEP,REAL_TIME_DEP"
    )
    write(site.exports / "a.csv", f"{MONDAY},7,EXTRA,A,,,09:00,09:05", header=header)
    site.export("b.csv", MONDAY)
    site.ingest()
    assert site.delays() == [(MONDAY, 1)]
    assert pl.read_parquet(record_files(site.warehouse), glob=False).filter("extra")["train"].to_list() == [
        "7"
    ]


def test_a_store_of_the_first_reader_is_corrected_and_keeps_the_files_that_are_gone(site, monkeypatch):
    for name, day in ("gone.csv", MONDAY), ("here.csv", TUESDAY):
        write(site.exports / name, f"{day},1,A,,,08:00,08:03", f"{day},2,A,,,09:00,00:00")
    with monkeypatch.context() as first_reader:
        for module in parse, parsed, weeks:
            first_reader.setattr(module, "READER_VERSION", 1)
        first_reader.setattr(cells, "find_placeholders", lambda _rows: {})
        site.ingest()
    assert {minutes for _, minutes in site.delays()} == {3, 900}
    (site.exports / "gone.csv").unlink()
    ingested = site.ingest()
    assert sorted(site.delays(), key=str) == [(MONDAY, 3), (MONDAY, None), (TUESDAY, 3), (TUESDAY, None)]
    assert ingested.sources["status"].to_list() == ["gone", "read"]
    assert "records_outdated" in codes(ingested)


def test_the_warning_on_repeated_calls_outlasts_the_night_on_which_they_were_read(site):
    write(site.exports / "a.csv", *run_on(MONDAY), *run_on(MONDAY, late="04"))
    assert [codes(site.ingest()) for _night in range(2)] == 2 * [["records_repeated"]]
    assert site.delays() == [(MONDAY, 4)]

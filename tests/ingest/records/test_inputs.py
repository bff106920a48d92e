import gzip
import zipfile
from datetime import date, datetime, time, timedelta

import polars as pl
import pytest
import xlsxwriter

from railopt.errors import InputError
from railopt.ingest.records.read import holds_records
from tests.ingest.records.samples import HEADER, read_path, rejections, run_on, stops, write

STOPS = ["A - - 08:00 08:01", "B 08:30 08:32 - -"]


def test_a_folder_is_searched_for_plain_and_packed_tables_only(tmp_path):
    folder = tmp_path / "exports [2024]"
    texts = [write(tmp_path / "draft.csv", *run_on(f"2024-05-0{day}")).read_bytes() for day in (1, 2, 3)]
    write(folder / "may" / "a.CSV").write_bytes(texts[0])
    (folder / "b.csv.gz").write_bytes(gzip.compress(texts[1]))
    with zipfile.ZipFile(folder / "c.zip", "w") as archive:
        archive.writestr("c.csv", texts[2])
        archive.writestr("README.txt", "About these files")
    for name in "notes.pdf", ".hidden.csv", "~$open.xlsx", "LICENSE.txt":
        (folder / name).write_text("not records")
    records = read_path(folder)
    assert stops(records) == 3 * STOPS
    assert records.sources["file"].to_list() == [
        f"{folder}/{name}" for name in ("b.csv.gz", "c.zip/c.csv", "may/a.CSV")
    ]
    assert stops(read_path(folder / "**" / "*.CSV")) == STOPS


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("recrods/a.csv", "no such file or folder. Did you mean 'records'"),
        ("records/*.parquet", "no file matches this pattern"),
        ("empty", "holds no file of records"),
    ],
)
def test_a_wrong_path_gets_one_message(tmp_path, path, message):
    write(tmp_path / "records" / "a.csv")
    (tmp_path / "empty").mkdir()
    with pytest.raises(InputError, match=message):
        read_path(tmp_path / path)


@pytest.mark.parametrize(
    "typed",
    [
        lambda minute: time(8, minute),
        lambda minute: timedelta(hours=8, minutes=minute),
        lambda minute: datetime(2024, 5, 6, 8, minute),
        lambda minute: datetime.fromisoformat(f"2024-05-06T06:{minute:02}:00Z"),
    ],
    ids=["time", "duration", "timestamp", "utc"],
)
def test_parquet_may_hold_times_of_any_type(tmp_path, typed):
    rows = [(date(2024, 5, 6), 1.0, "A", None, None, typed(0), typed(1)),
            (date(2024, 5, 6), 1.0, "B", typed(30), typed(32), None, None)]  # fmt: skip
    pl.DataFrame(rows, HEADER.split(","), orient="row").write_parquet(tmp_path / "a.parquet")
    records = read_path(tmp_path, timezone="Europe/Paris")
    assert (stops(records), set(records.rows["train"])) == (STOPS, {"1"})


def workbook(path, *sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        book.add_worksheet("Notes").write(0, 0, "Made for a test")
        for title in sheets:
            sheet = book.add_worksheet(title)
            sheet.write(1, 1, "Running records")
            sheet.write_row(3, 1, HEADER.split(","))
            sheet.write_row(4, 1, [date(2024, 5, 6), 1, "A", None, None, time(8), time(8, 1)])
            sheet.write_row(6, 1, [date(2024, 5, 6), 1, "B", time(8, 30), time(8, 32)])
            sheet.write(7, 1, "Total")
    return path


def test_a_workbook_is_read_from_its_sheet_of_records_with_true_row_numbers(tmp_path):
    records = read_path(workbook(tmp_path / "a.xlsx", "May"))
    assert stops(records) == STOPS
    assert rejections(records) == [(8, "service_date 'Total' is not a date")]


def test_two_sheets_of_records_need_a_choice(tmp_path):
    path = workbook(tmp_path / "a.xlsx", "May", "June")
    with pytest.raises(InputError, match="Set sheet"):
        read_path(path)
    with pytest.raises(InputError, match="has no sheet 'July'"):
        read_path(path, sheet="July")
    assert stops(read_path(path, sheet="June")) == STOPS


@pytest.mark.parametrize("name", ["a.parquet", "a.xlsx"])
def test_a_cut_off_binary_file_gets_a_message(tmp_path, name):
    pl.read_csv(write(tmp_path / "a.csv", *run_on("2024-05-06"))).write_parquet(tmp_path / "a.parquet")
    workbook(tmp_path / "a.xlsx", "May")
    path = tmp_path / name
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match=r"damaged or cut.off"):
        read_path(path)


def test_a_file_that_may_hold_records_is_never_passed_over(tmp_path):
    write(tmp_path / "a.csv")
    write(tmp_path / "b.csv.xz")
    with pytest.raises(InputError, match=r"b\.csv\.xz: railopt does not read"):
        read_path(tmp_path)


def test_records_are_told_from_other_tables(tmp_path):
    assert holds_records(write(tmp_path / "a.csv"))
    assert not holds_records(write(tmp_path / "stops.txt", header="stop_id,stop_name"))

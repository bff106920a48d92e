"""The published files in ../shared."""

from datetime import date

import polars as pl
import pytest

from tests.ingest.records.samples import read_path, stops

MEPPEL_ASSEN = {
    "timezone": "Europe/Amsterdam",
    "columns": {
        "service_date": "date",
        "train": "basic|treinnr",
        "line": "basic_treinnr_treinserie",
        "station": "basic|drp",
        "event": "basic|drp_act",
        "planned": "global_plan",
        "delay_s": "delay",
    },
}


@pytest.mark.parametrize(
    ("folder", "format_name", "rows_read", "rejected", "records", "days", "measured_arrivals"),
    [
        ("darwin-norwich-london", "darwin", 603_377, 0, 603_377, 586, 121_404 + 327_913),
        ("digitraffic", "digitraffic", 16_410, 0, 8_297, 61, 7_979),
        ("istdaten-bern", "istdaten", 18_412, 0, 18_412 - 965, 120, 14_779),
        ("rijdendetreinen", "rijdendetreinen", 30, 2, 28, 1, 25),
    ],
)
def test_a_published_format_loads_with_only_its_path(
    shared, folder, format_name, rows_read, rejected, records, days, measured_arrivals
):
    loaded = read_path(shared / "data" / "records" / folder)
    assert set(loaded.sources["format"]) == {format_name}
    assert (loaded.sources["rows_read"].sum(), loaded.rejected_rows.height) == (rows_read, rejected)
    assert (loaded.rows.height, loaded.rows["service_date"].n_unique()) == (records, days)
    assert loaded.rows["actual_arrival_s"].count() == measured_arrivals
    assert all(notice.level == "note" for notice in loaded.notices)


def test_meppel_assen_loads_through_columns_with_every_delay_exact(shared):
    path = shared / "data" / "records" / "prorail-meppel-assen" / "df_done.csv"
    loaded = read_path(path, **MEPPEL_ASSEN)
    rows = loaded.rows
    assert (loaded.sources["rows_loaded"].sum(), loaded.rejected_rows.height) == (72_800, 0)
    assert (rows.height, rows["service_date"].n_unique(), loaded.notices) == (45_630, 65, ())

    arrivals = rows["actual_arrival_s"] - rows["planned_arrival_s"]
    departures = (rows["actual_departure_s"] - rows["planned_departure_s"]).filter(rows["stops"])
    published = pl.read_csv(path, separator=";")["delay"].drop_nulls().sort()
    assert pl.concat([arrivals, departures]).drop_nulls().sort().to_list() == published.to_list()

    over_midnight = rows.filter(service_date=date(2019, 3, 5), train="781")
    assert [stop.split()[0] for stop in stops(over_midnight)] == ["Mp", "Hgv", "Bl", "Asn"]

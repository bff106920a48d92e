from railopt.config.record_source import RecordSource
from railopt.ingest.records.read import read_records
from tests.ingest.records.samples import read, read_path, rejections, run_on, stops, write


def test_a_repeated_row_counts_once_and_the_measured_one_wins(tmp_path):
    records = read(
        tmp_path, "2024-05-06,1,A,08:00,,,", "2024-05-06,1,A,08:00,08:01,,", "2024-05-06,1,A,08:00,08:01,,"
    )
    assert stops(records) == ["A 08:00 08:01 - -"]
    assert rejections(records) == [(line, "duplicate of another row in this file") for line in (2, 3)]


def test_a_train_may_call_twice_at_a_station(tmp_path):
    records = read(tmp_path, "2024-05-06,1,A,08:00,,08:01,", "2024-05-06,1,A,09:00,,09:01,")
    assert (records.rows.height, rejections(records)) == (2, [])


def test_the_later_file_wins_an_overlap_even_with_another_plan(tmp_path):
    write(tmp_path / "1.csv", *run_on("2024-05-06"))
    later = write(tmp_path / "2.csv", "2024-05-06,1,A,,,08:05,08:07")
    records = read_path(tmp_path)
    assert stops(records) == ["A - - 08:05 08:07", "B 08:30 08:32 - -"]
    assert rejections(records) == [(2, f"duplicate of a row in {later}")]


def test_a_measured_row_beats_a_later_export_that_lacks_the_measurement(tmp_path):
    write(tmp_path / "1.csv", "2024-05-06,1,A,,,08:00,08:07")
    write(tmp_path / "2.csv", "2024-05-06,1,A,,,08:00,")
    assert stops(read_path(tmp_path)) == ["A - - 08:00 08:07"]


def test_a_run_is_put_together_from_a_file_of_arrivals_and_one_of_departures(tmp_path):
    write(tmp_path / "in.csv", "2024-05-06,1,A,23:59,00:00,,")
    write(tmp_path / "out.csv", "2024-05-06,1,A,,,00:01,00:02")
    assert stops(read_path(tmp_path)) == ["A 23:59 24:00 24:01 24:02"]


def test_each_source_keeps_its_own_time_zone(tmp_path):
    sources = [
        RecordSource(
            path=write(tmp_path / f"{train}.csv", f"2024-01-08,{train},A,2024-01-08T08:00Z,,,"), timezone=zone
        )
        for train, zone in enumerate(["Europe/London", "Europe/Paris"])
    ]
    assert stops(read_records(*sources)) == ["A 08:00 - - -", "A 09:00 - - -"]

"""Short numbers as station ids, which two sources may or may not share."""

import polars as pl
import pytest

from railopt.config.file import Aliases
from railopt.night.day.sources import Sources
from tests.night.problem.railway import as_timetable, service

NAMES = [("1", "Aston"), ("2", "Barford"), ("3", "Coleby")]
TIMETABLE = as_timetable(service("R", "1 0, 2 10/11, 3 20"), NAMES)


@pytest.mark.parametrize(
    ("recorded", "placed"),
    [
        (service("R", "1 0, 2 10/11, 3 20"), dict(NAMES)),
        (service("R", "1 0, 2 10/11, 7 30"), dict(NAMES[:2])),
        (pl.concat([service("R", "1 0, 2 10/11, 3 20"), service("X", "1 30, 3 45")]), dict(NAMES)),
        (service("R", "3 0, 1 10/11, 2 20"), {}),  # Each source has numbered its rows.
    ],
)
def test_records_go_by_the_timetables_numbers_if_their_trains_are_planned_alike(recorded, placed):
    sources = Sources.in_memory(recorded, None, [TIMETABLE])
    assert sources.place(["Aston", "Barford", "Coleby"], Aliases()).records == placed

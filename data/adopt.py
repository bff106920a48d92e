"""Print synthetic records of the example's next weeks, run to an exported timetable.

`python -m railopt.data.adopt advice.csv`. The trains need as long as before, so they use up no added time.
"""

import csv
import sys
from datetime import timedelta
from functools import partial
from itertools import pairwise
from pathlib import Path

from railopt.data.generate import records_text
from railopt.data.history import FIRST_DAY, SEED, WEEKS, Train, operated_days

Shifts = dict[tuple[object, ...], float]  # by line, direction, station, kind and time past the hour
_EVENT = ("line", "direction", "station", "kind")


def _retime(shifts_s: Shifts, train: Train) -> None:
    """Stops take the export's shifts, and the stations that it passes a share of those on either side."""
    direction = "forward" if (train.number - train.line.number) % 2 else "reverse"
    stops = []
    for place, moment in enumerate(train.moments):
        if moment.stops:
            event = str(train.line.number), direction, moment.station, moment.kind
            stops.append((moment.planned_s, shifts_s[*event, round(moment.planned_s) % 3600], place))
    for (start_s, first_s, first), (end_s, last_s, last) in pairwise(stops):
        for moment in train.moments[first + 1 : last]:
            moment.planned_s += first_s + (last_s - first_s) * (moment.planned_s - start_s) / (
                end_s - start_s
            )
    for _, shift_s, place in stops:
        train.moments[place].planned_s += shift_s


def main() -> None:
    try:
        (file,) = sys.argv[1:]
        shifts_s = {
            (*map(row.__getitem__, _EVENT), int(row["reference_s"]) % 3600): float(row["shift_s"])
            for row in csv.DictReader(Path(file).read_text(encoding="utf-8").splitlines())
        }
        days = operated_days(FIRST_DAY + timedelta(weeks=WEEKS), SEED + 1, partial(_retime, shifts_s))
        sys.stdout.write(records_text(days))
    except (OSError, KeyError, ValueError) as error:
        sys.exit(f"error: give the CSV file that `railopt export` wrote for the example, unedited. {error!r}")


if __name__ == "__main__":
    main()

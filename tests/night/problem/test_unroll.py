import pytest

from railopt.maths.model.network import Event, Network, Process
from railopt.night.problem.unroll import unrolled


@pytest.mark.parametrize("circle", [False, True])
def test_times_increase_along_a_train_and_durations_stay(circle):
    times = {"A dep": 3000, "B arr": 200, "B dep": 260, "C arr": 100}
    events = [Event(name, "T", "", name[0], "arrival", time_s, 1, 0) for name, time_s in times.items()]
    processes = [
        Process("A-B", "run", 0, 1, 1),
        Process("B", "dwell", 1, 2),
        Process("B-C", "run", 2, 3, 1),
        Process("back", "run" if circle else "turnaround", 3, 0),
    ]
    wrapped = Network.from_rows(3600, events, processes)

    straight = unrolled(wrapped)

    assert straight.events.time_s.tolist() == [3000, 3800, 3860, 7300]
    assert straight.durations_s(straight.events.time_s).tolist() == [800, 60, 3440, 2900]

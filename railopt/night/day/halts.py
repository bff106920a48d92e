"""How the change of a run is shared among the halts on it, which no corridor lists."""

from collections.abc import Iterator, Sequence
from heapq import heapify, heapreplace
from itertools import accumulate, count, pairwise

from railopt.night.day.trains import Train

# As for a run's own minimum, where records seem to show less.
LEAST_SHARE_OF_A_RUN = 0.7


def shifts_of_points(train: Train, shifts_s: dict[int, float], step_s: float) -> list[float]:
    """The shift of each point of a train, given those of its events. A halt keeps its dwell."""
    every_s = [0.0] * len(train.times_s)
    for point, shift_s in shifts_s.items():
        every_s[point] = shift_s
    for start, end in pairwise(sorted(shifts_s)):
        if start % 2 and end % 2 == 0 and end > start + 1:
            changes_s = _shared(runs_s(train, start, end), shifts_s[end] - shifts_s[start], step_s)
            for arrival, change_s in zip(range(start + 1, end, 2), accumulate(changes_s), strict=False):
                every_s[arrival] = every_s[arrival + 1] = shifts_s[start] + change_s
    # Where a train starts or ends, its two times move together.
    every_s[0] = every_s[0] if train.comes_from_outside else every_s[1]
    every_s[-1] = every_s[-1] if train.goes_on_outside else every_s[-2]
    return every_s


def runs_s(train: Train, start: int, end: int) -> list[int]:
    """The running times from one point to another."""
    return [train.times_s[point + 1] - train.times_s[point] for point in range(start, end, 2)]


def longest_cut_s(running_s: Sequence[int], step_s: float) -> float:
    """The most that can be taken from a run before one of its legs gets too short."""
    spare_s = [(1 - LEAST_SHARE_OF_A_RUN) * each_s + 1e-9 for each_s in running_s]
    if not step_s:
        return sum(spare_s)
    for steps, leg in enumerate(_turns(running_s)):
        spare_s[leg] -= step_s
        if spare_s[leg] < 0:
            return steps * step_s
    raise AssertionError


def _shared(running_s: Sequence[int], change_s: float, step_s: float) -> list[float]:
    steps = round(abs(change_s) / step_s) if step_s else 0
    if abs(steps * step_s - abs(change_s)) > 1e-6:
        return [change_s * (each_s + 1e-9) / (sum(running_s) + 1e-9 * len(running_s)) for each_s in running_s]
    changes_s = [0.0] * len(running_s)
    for _, leg in zip(range(steps), _turns(running_s), strict=False):
        changes_s[leg] += change_s / steps
    return changes_s


def _turns(running_s: Sequence[int]) -> Iterator[int]:
    """The leg that takes each further step: the longest for the steps that it would then have.

    One step more thus moves no halt by more than a step, so trains with the same running times that keep
    their distance at both ends keep it at every halt.
    """
    claims = [(-float(each_s), leg, 1) for leg, each_s in enumerate(running_s)]
    heapify(claims)
    for _ in count():
        _, leg, steps = claims[0]
        yield leg
        heapreplace(claims, (-running_s[leg] / (steps + 1), leg, steps + 1))

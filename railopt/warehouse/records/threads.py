"""Keep the cores busy between the steps that Polars spreads over them itself."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Enough to fill the gaps while some tasks wait for the disk; more would mainly cost memory.
_TASKS_AT_ONCE = 4


def in_parallel(work: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    """The first item to fail, in their order, raises, and those not yet begun are dropped."""
    with ThreadPoolExecutor(_TASKS_AT_ONCE) as pool:
        return list(pool.map(work, items))


def read_ahead(items: Iterator[Item]) -> Iterator[Item]:
    """Make the next item while the caller works on this one. None of them may be None."""
    item = next(items, None)
    with ThreadPoolExecutor(1) as pool:
        while item is not None:
            coming = pool.submit(lambda: next(items, None))
            yield item
            item = coming.result()

"""Results on standard output; progress and warnings on standard error."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from railopt.notices import Notice

_UNLIMITED_WIDTH = 100_000


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    """Print a table whose first `text_columns` align left and the rest right. No cell is cut short."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, title in enumerate(header):
        table.add_column(Text(title), justify="left" if position < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    Console(width=None if sys.stdout.isatty() else _UNLIMITED_WIDTH).print(table)


def print_notices(notices: Iterable[Notice], prefix: str = "") -> None:
    for notice in notices:
        print(f"{notice.level}: {prefix}{notice.message}", file=sys.stderr)


@contextmanager
def progress(step: str) -> Iterator[Callable[[str], None]]:
    """Show a spinner on a terminal, and nothing elsewhere. Yields a function that renames the step."""
    if not sys.stderr.isatty():
        yield lambda _step: None
        return
    with Console(stderr=True).status(Text(step)) as status:
        yield lambda next_step: status.update(Text(next_step))

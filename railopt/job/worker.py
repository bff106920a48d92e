"""A worker process: reads pickled arguments, calls one function on each, and writes the pickled answers."""

import os
import pickle
import sys
import traceback
from collections.abc import Callable
from pkgutil import resolve_name

from railopt.errors import RailoptError
from railopt.job.lifeline import when_orphaned


def main() -> None:
    when_orphaned(lambda: os._exit(0))
    # CBC prints to standard output, so the answers take a private copy of it.
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    function = resolve_name(sys.argv[2])
    try:
        while True:
            pickle.dump(_answer(function, pickle.load(sys.stdin.buffer)), answers)
            answers.flush()
    except (EOFError, BrokenPipeError, pickle.UnpicklingError):
        os._exit(0)  # The parent has gone.


def _answer(function: Callable[[object], object], argument: object) -> object:
    try:
        return function(argument)
    except RailoptError as error:
        return error
    except BaseException as error:  # A panic in Polars is no Exception.
        # Other libraries' exceptions do not all survive pickling, and no traceback does.
        fault = RuntimeError(f"{type(error).__name__}: {error}")
        fault.add_note(traceback.format_exc())
        return fault


if __name__ == "__main__":
    main()

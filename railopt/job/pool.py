"""Worker processes that can crash or be stopped one at a time. Run as a module, this file is one of them.

The standard library cannot do this. `ProcessPoolExecutor` cannot end one call that overruns, and one crash
fails all its calls. `multiprocessing.Pool` waits for ever for a worker that was killed. A bare `Process`
imports the caller's main module before the threads can be limited, and a Dask worker may not start one.
"""

import os
import pickle
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any, Self

from railopt.errors import RailoptError
from railopt.job.faults import InterruptedWorkError
from railopt.job.lifeline import Child, when_orphaned

# Sums depend on how they are split over threads. One thread each makes results the same on any machine.
_ONE_THREAD = dict.fromkeys(("POLARS_MAX_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
# Else each thread keeps the memory that it has freed for itself.
_ONE_HEAP = {"MALLOC_ARENA_MAX": "1"}
# A worker with nothing to do only holds memory that a large problem beside it needs.
_IDLE_S = 20
_SIGNALS_FROM_OUTSIDE = (signal.SIGKILL, signal.SIGTERM, signal.SIGHUP)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class WorkerPool:
    """Calls `function`, given as "module:name", in as many processes as there are threads calling."""

    def __init__(self, function: str, ready: int = 0) -> None:
        """`ready` workers start at once, and import their libraries while the caller does something else."""
        self._function = function
        self._guard = threading.Lock()
        self._closed, self._calls = False, 0
        self._idle = [self._start() for _ in range(ready)]
        self._busy: set[Child] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        with self._guard:
            self._closed = True
            for worker in self._busy:
                worker.process.kill()  # The thread that waits for it clears up.
            while self._idle:
                self._idle.pop().stop()

    def call(self, argument: object, timeout_s: float) -> Any:
        worker = self._take()
        try:
            answer = _exchange(worker, argument, timeout_s)
        except BaseException:
            worker.process.kill()
            worker.process.wait()
            self._refuse_if_closed()
            raise
        finally:
            self._give_back(worker)
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _start(self) -> Child:
        return Child("railopt.job.pool", self._function, environment=_ONE_THREAD | _ONE_HEAP)

    def _refuse_if_closed(self) -> None:
        if self._closed:
            raise RailoptError("the run was stopped")

    def _take(self) -> Child:
        with self._guard:
            self._refuse_if_closed()
            while self._idle and self._idle[-1].process.poll() is not None:
                self._idle.pop().stop()
            worker = self._idle.pop() if self._idle else self._start()
            self._busy.add(worker)
            self._calls += 1
            return worker

    def _give_back(self, worker: Child) -> None:
        with self._guard:
            self._busy.remove(worker)
            if self._closed:
                worker.stop()
            else:
                self._idle.append(worker)
                timer = threading.Timer(_IDLE_S, self._dismiss, [worker, self._calls])
                timer.daemon = True
                timer.start()

    def _dismiss(self, worker: Child, calls: int) -> None:
        with self._guard:
            if self._calls == calls and self._busy and worker in self._idle:
                self._idle.remove(worker)
                worker.stop()


def _exchange(worker: Child, argument: object, timeout_s: float) -> object:
    process, overdue = worker.process, threading.Event()
    assert process.stdin is not None and process.stdout is not None

    def give_up() -> None:
        overdue.set()
        process.kill()

    timer = threading.Timer(min(timeout_s, threading.TIMEOUT_MAX), give_up)
    timer.daemon = True
    timer.start()
    try:
        pickle.dump(argument, process.stdin, protocol=5)  # which does not copy the arrays first
        process.stdin.flush()
        return pickle.load(process.stdout)
    except (BrokenPipeError, EOFError, pickle.UnpicklingError):
        status = process.wait()
        if overdue.is_set():
            raise RailoptError(f"timed out after {timeout_s:g} s (corridor_timeout_s in [job])") from None
        raise _death(status) from None
    finally:
        timer.cancel()


def _death(status: int) -> RailoptError:
    if status >= 0:
        return RailoptError(f"its worker process crashed with exit status {status}")
    if -status in _SIGNALS_FROM_OUTSIDE:
        name = signal.Signals(-status).name
        return InterruptedWorkError(f"its worker process was killed ({name}), perhaps for lack of memory")
    return RailoptError(f"its worker process crashed ({signal.strsignal(-status)})")


def _work() -> None:
    """Read pickled arguments, call the function on each, and write the pickled answers."""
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
    _work()

"""Functions for worker processes to call."""

import ctypes
import os
import signal
import time

from railopt.errors import InputError


def behave(how):
    match how:
        case "segfault":
            ctypes.string_at(0)
        case "kill":
            os.kill(os.getpid(), signal.SIGKILL)
        case "exit":
            os._exit(3)
        case "hang":
            time.sleep(600)
        case "refuse":
            raise InputError("bad input")
        case "bug":
            raise KeyError("column")
        case "chatter":
            os.write(1, b"Welcome to the solver\n")
    return os.getpid()


def study_but_crash_in_reverse(problem):
    from railopt.job.study import study  # The tests of `behave` should not wait for it.

    if problem.model.parts[0].direction == "reverse":
        behave("segfault")
    return study(problem)

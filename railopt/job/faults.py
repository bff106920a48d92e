"""Tells faults apart: those that may pass, those the user can mend, and bugs."""

import errno

from polars.exceptions import PanicException

from railopt.errors import RailoptError

# All but Ctrl-C and its like. A panic in Polars is no Exception.
FAULTS = (Exception, PanicException)
_PASSING_ERRNOS = (errno.EIO, errno.ESTALE, errno.EBUSY, errno.EAGAIN, errno.EHOSTUNREACH, errno.ENETUNREACH)


class InterruptedWorkError(RailoptError):
    """Something outside ended the work, so another attempt may succeed."""


def is_transient(error: BaseException | None) -> bool:
    if isinstance(error, InterruptedWorkError | ConnectionError | TimeoutError):
        return True
    return isinstance(error, OSError) and error.errno in _PASSING_ERRNOS


def is_explained(error: BaseException | None) -> bool:
    """Whether the message says it all. Anything else is a bug, and deserves its traceback."""
    return isinstance(error, RailoptError | OSError)


def cause_of(error: BaseException) -> str:
    return str(error) if is_explained(error) else f"unexpected {error!r}"

"""Sizes beyond which a timetable is refused. Each lies well above that of a national railway."""

from railopt.errors import InputError

MAX_CALLS = 50_000_000
MAX_SERVICE_DAYS = 100_000_000
MAX_YEARS = 20


def check_limit(name: str, size: int, limit: int, what: str) -> None:
    if size > limit:
        raise InputError(
            f"{name}: comes to more than {limit:,} {what}, which is the limit for one timetable."
        )

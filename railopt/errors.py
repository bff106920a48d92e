"""The failures that railopt explains to its user instead of raising a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class RailoptError(Exception):
    """Work that could not be done. The command exits with status 1."""


class InputError(RailoptError):
    """Unusable input or arguments. Never retried; the command exits with status 2."""


class InfeasibleError(InputError):
    """No timetable meets the constraints. The message names those in conflict."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return " Did you mean ...?" with the choices nearest to `word`, or "" if none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = get_close_matches(word.casefold(), by_folded, n=3, cutoff=0.6)
    if not nearest:
        return ""
    return f" Did you mean {' or '.join(repr(by_folded[match]) for match in nearest)}?"


def some(items: Iterable[object], most: int = 5) -> str:
    """List the first few items for a message, and count the rest."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest

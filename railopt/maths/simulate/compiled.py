"""How the inner loops are compiled."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from pickle import UnpicklingError
from typing import Any, ParamSpec, TypeVar, cast

from numba import njit
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# A cache may be cut short, or name a class of an earlier version. The code is then compiled again.
_UNUSABLE = (OSError, EOFError, UnpicklingError, AttributeError, ImportError)
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "forceinline": True,
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def compiled(loop: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile on first use, and keep the code on disk. One thread and strict arithmetic keep results exact.

    Callers allocate all arrays, so a loop needs no reference counts and compiles quickly.
    """
    dispatcher: Any = njit(**_OPTIONS)(loop)
    with suppress(RuntimeError):  # Neither the package's folder nor the user's cache is writable.
        dispatcher._cache = _QuickCache(loop)  # type: ignore[no-untyped-call]
    return cast("Callable[Arguments, Result]", dispatcher)


class _QuickCache(FunctionCache):
    """What `cache=True` installs, less three habits."""

    def _index_key(self, signature: object, codegen: object) -> object:
        """Numba would not notice a change in another file, whose loops this one has built in."""
        loops = (each for each in self._py_func.__globals__.values() if isinstance(each, Dispatcher))
        files = sorted({inspect.getfile(loop.py_func) for loop in loops} - {inspect.getfile(self._py_func)})
        key = super()._index_key(signature, codegen)  # type: ignore[no-untyped-call]
        return key, *(Path(file).stat().st_mtime for file in files)

    def load_overload(self, signature: object, context: object) -> object:
        """Numba would first set up its whole compiler, which takes longer than a solve."""
        try:
            return self._load_overload(signature, context)  # type: ignore[no-untyped-call]
        except _UNUSABLE:
            with suppress(OSError):
                self.flush()  # type: ignore[no-untyped-call]
            return None

    def save_overload(self, signature: object, code: object) -> None:
        """A full disk only means compiling again next time."""
        with suppress(*_UNUSABLE):
            super().save_overload(signature, code)  # type: ignore[no-untyped-call]

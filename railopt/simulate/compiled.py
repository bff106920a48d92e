"""How the inner loops are compiled."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

from numba import njit

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def compiled(loop: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile on first use, and keep the code on disk. One thread and strict arithmetic keep results exact.

    Callers allocate all arrays: NumPy calls inside a loop would multiply the time it takes to compile.
    """
    options = {
        "nogil": True,
        "error_model": "numpy",
        "no_cfunc_wrapper": True,
        "_nrt": False,
        "forceinline": True,
    }
    try:
        dispatcher = njit(cache=True, **options)(loop)
    except RuntimeError:  # Neither the package's folder nor the user's cache is writable.
        dispatcher = njit(**options)(loop)
    return cast("Callable[Arguments, Result]", dispatcher)

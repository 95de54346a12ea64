"""The one way in which loops are compiled.

Kernels are serial and release the GIL, which is safe in threads, in workers and after a fork; numba's own
thread pools are not. Its cache misses edits to a callee in another file, so kernels that call each other
share a file.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def _compile(function: F, **options: Any) -> F:
    options.update(nogil=True, error_model="numpy")
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder for the cache is writable
        return cast(F, numba.njit(**options)(function))


def kernel(function: F) -> F:
    """Compile a function on first use, keeping the order of its arithmetic."""
    return _compile(function)


def reduction(function: F) -> F:
    """Compile a function whose sums may be reordered, so that they vectorise."""
    return _compile(function, fastmath={"reassoc", "contract"})

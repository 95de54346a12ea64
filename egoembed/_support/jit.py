"""The one way in which loops are compiled.

Kernels are serial and release the GIL, which is safe in threads, in workers and after a fork;
numba's own thread pools are not. Its cache misses edits to a callee in another file, so kernels
that call each other share a file.
"""

import multiprocessing
import operator
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.caching import FunctionCache
from numba.cpython.unsafe import numbers
from numba.extending import intrinsic

F = TypeVar("F", bound=Callable[..., Any])


class _Cache(FunctionCache):
    """numba's cache on disk. Its failures only mean that a function is compiled again."""

    has_told = False

    def load_overload(self, *arguments: Any) -> Any:
        """The compiled function, or None. The first miss says why this run is slow."""
        try:
            found = super().load_overload(*arguments)
        except (EOFError, pickle.UnpicklingError):  # A crash has cut a file short.
            found = None
            with suppress(OSError):
                self.flush()
        is_heard = sys.stderr and multiprocessing.parent_process() is None
        if found is None and is_heard and not _Cache.has_told:
            _Cache.has_told = True
            text = "compiling what this call needs; that takes a few seconds, and is kept."
            print(f"egoembed: {text}", file=sys.stderr)
        return found

    def save_overload(self, *arguments: Any) -> None:
        """Keep the compiled function, if the disk takes it."""
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(*arguments)


def _compile(function: F, **options: Any) -> F:
    """Compile a function with numba, without the GIL, and with our cache if there is a folder."""
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled: Any = numba.njit(**options)(function)
    with suppress(RuntimeError):  # No folder for the cache is writable.
        compiled._cache = _Cache(function)  # noqa: SLF001
    return cast(F, compiled)


def kernel(function: F) -> F:
    """Compile a function on first use, keeping the order of its arithmetic."""
    return _compile(function)


def reduction(function: F) -> F:
    """Compile a function whose sums may be reordered, so that they vectorise.

    It must allocate no array.
    """
    return _compile(function, fastmath={"reassoc", "contract"}, _nrt=False)


def loop(function: F) -> F:
    """Compile a kernel that allocates no array.

    Without reference counts, that takes far less time.
    """
    return _compile(function, _nrt=False, no_rewrites=True)


@loop
def scramble(x: Any) -> Any:
    """Spread the bits of a 64-bit number (the SplitMix64 finaliser).

    Saved files hold its values, so it never changes, and kernels in other files may call it.
    """
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


def _emit_prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Ask for the cache line of ``array[index]``. It cannot fault."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        address = builder.bitcast(builder.gep(data, [args[1]]), cgutils.voidptr_t)
        int32 = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, int32, int32, int32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, int32(0), int32(3), int32(1)])
        return context.get_dummy_value()

    return types.void(array, types.uint64), generate


def _emit_choice(comparison: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    """The first of two numbers if it passes the comparison, else the second: one instruction."""

    def choose(typing_context: Any, first: Any, second: Any) -> Any:
        kind = typing_context.unify_types(first, second)

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.select(
                context.get_function(comparison, types.boolean(kind, kind))(builder, args), *args
            )

        return kind(kind, kind), generate

    return choose


def _no_prefetch(array: Any, index: Any) -> None:
    """Stand in for the hint where NUMBA_DISABLE_JIT runs the kernels as plain Python."""


def _lowest_bit(bits: Any) -> Any:
    """The number of trailing zeros, where NUMBA_DISABLE_JIT runs the kernels as plain Python."""
    return np.uint64((int(bits) & -int(bits)).bit_length() - 1)


_INTERPRETED = getattr(numba.config, "DISABLE_JIT", False)
prefetch: Any = _no_prefetch if _INTERPRETED else intrinsic(_emit_prefetch)
# Numba compiles min and max anew for each pair of types, which slows a first run.
lesser: Any = min if _INTERPRETED else intrinsic(_emit_choice(operator.lt))
greater: Any = max if _INTERPRETED else intrinsic(_emit_choice(operator.gt))
trailing_zeros: Any = _lowest_bit if _INTERPRETED else numbers.trailing_zeros

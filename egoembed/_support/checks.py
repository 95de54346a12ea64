"""Checks of plain arguments."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._compat import moved_from
from .errors import EgoEmbedError, WrongTypeError, listing, show
from .limits import MAX_BINS

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = "int | np.random.Generator | np.random.RandomState | None"


__getattr__ = moved_from(__name__)


def read_only(array: Array, dtype: type | None = None) -> Array:
    """A contiguous view that cannot be written to, so that a kernel compiles for one type only."""
    view: Array = np.ascontiguousarray(array, dtype)
    if view.flags.writeable:
        view = view.view()
        view.setflags(write=False)
    return view


def choice(name: str, value: object, choices: Collection[str]) -> str:
    """Return the choice that `value` names, in any letter case."""
    for each in choices:
        if isinstance(value, str) and value.lower() == each.lower():
            return each
    error = EgoEmbedError if isinstance(value, str) else WrongTypeError
    raise error(f"{name} {show(value)} is unknown. Choose from {listing(choices, 30)}.")


def switch(name: str, value: object) -> bool:
    """Return True or False."""
    if not isinstance(value, bool | np.bool_):
        raise EgoEmbedError(f"{name} must be True or False, not {show(value)}.")
    return bool(value)


def switch_or_auto(name: str, value: object) -> bool | str:
    """Return True, False or "auto"."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, str) and value.lower() == "auto":
        return "auto"
    error = EgoEmbedError if isinstance(value, str) else WrongTypeError
    raise error(f"{name} must be 'auto', True or False, not {show(value)}.")


def whole_number(name: str, value: Any, least: int = 1) -> int:
    """Return `value` as an integer of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise WrongTypeError(f"{name} must be a whole number, not {show(value)}.")
    if not isinstance(value, Integral) or int(value) < least:
        raise EgoEmbedError(
            f"{name} must be a whole number of at least {least}, not {show(value)}."
        )
    return int(value)


def number(name: str, value: Any, low: float, high: float, *, above: bool = False) -> float:
    """Return `value` as a finite float from `low` (or `above` it) to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise WrongTypeError(f"{name} must be a number, not {show(value)}.")
    found = float(value)
    if not (np.isfinite(found) and low <= found <= high) or (above and found == low):
        upper = f" and at most {high:g}" if np.isfinite(high) else ""
        raise EgoEmbedError(
            f"{name} must be {'above' if above else 'at least'} {low:g}{upper}, not {found:g}."
        )
    return found


def n_bins(delta: Any) -> int:
    """Return the paper's r for the step `delta`."""
    inverse = 1 / number("delta", delta, 0, np.inf, above=True)
    if inverse > MAX_BINS + 0.5 or round(inverse) < 2:
        raise EgoEmbedError(
            f"delta={delta:g} gives {inverse:.3g} bins, outside the limits of 2 to {MAX_BINS:,}. "
            f"Choose a delta from {1 / MAX_BINS:g} to 0.5; the paper uses 0.01."
        )
    return round(inverse)


def root_seed(random_state: Seed) -> int:
    """Turn any of scikit-learn's forms of `random_state` into one integer."""
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**62, dtype=np.int64))
    if random_state is None or isinstance(random_state, np.random.Generator):
        return int(np.random.default_rng(random_state).integers(2**62))
    return whole_number("random_state", random_state, 0)

"""Choosing stored graphs by their names, labels and metadata."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from itertools import chain, repeat
from typing import Any, TypeAlias

import numpy as np

from .._support.checks import Array
from .._support.errors import EgoEmbedError, WrongTypeError, listing, show

Where: TypeAlias = Mapping[str, Any] | Callable[[dict[str, Any]], bool]

_ABSENT = object()


def satisfying(
    where: Any, names: Sequence[Any], labels: Sequence[Any], metadata: Sequence[dict[str, Any]]
) -> Array:
    """The positions of the graphs that a dict of conditions, or a function, accepts."""
    if callable(where):
        rows = zip(metadata, names, labels, strict=True)
        records = (own | {"name": name, "label": label} for own, name, label in rows)
        return np.flatnonzero([bool(where(record)) for record in records])
    if not isinstance(where, Mapping):
        raise WrongTypeError(
            f"where must be a dict such as {{'label': 'a'}} or a function, not {show(where)}."
        )
    columns = {"name": names, "label": labels}
    kept = np.ones(len(names), bool)
    for key, wanted in where.items():
        values = columns[key] if key in columns else _column(metadata, key)
        kept &= np.fromiter(map(_test_for(wanted), values), bool, len(values))
    return np.flatnonzero(kept)


def _column(metadata: Sequence[dict[str, Any]], key: Any) -> list[Any]:
    values = list(map(dict.get, metadata, repeat(key), repeat(_ABSENT)))
    if values and all(value is _ABSENT for value in values):
        known = dict.fromkeys(chain(*metadata, ["name", "label"]))
        raise EgoEmbedError(f"no stored graph has {show(key)}. Choose from {listing(known, 20)}.")
    return values


def _test_for(wanted: Any) -> Callable[[Any], bool]:
    """The test of one stored value. A number matches its own spelling, and so does a date."""
    choices = _choices(wanted)
    tests = [choice for choice in choices if callable(choice)]
    accepted = {choice for choice in choices if not callable(choice)}
    accepted |= set(map(str, accepted))

    def test(value: Any) -> bool:
        if value is _ABSENT:
            return False
        if (isinstance(value, Hashable) and value in accepted) or str(value) in accepted:
            return True
        return any(own_test(value) for own_test in tests)

    if not tests:
        return lambda value: value in accepted if type(value) is str else test(value)
    return test


def _choices(wanted: Any) -> list[Any]:
    """The single values and tests in a condition. A tuple may be one name, or several."""
    if callable(wanted) or isinstance(wanted, str) or not isinstance(wanted, Collection):
        return [wanted]
    members = [choice for member in wanted for choice in _choices(member)]
    is_one_name = isinstance(wanted, tuple) and all(isinstance(each, Hashable) for each in wanted)
    return [wanted, *members] if is_one_name else members

"""Attributes as a method wants them: as categories, or as numbers."""

import hashlib
from collections.abc import Collection, Hashable, Sequence
from functools import lru_cache
from itertools import count, takewhile
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._support.checks import Array
from .data import Absent, Attributes, Column

# One attribute's name, or several.
Names: TypeAlias = Hashable | Sequence[Hashable]

_NO_VALUE = "(none)"


def as_keys(names: Names | None) -> tuple[Hashable, ...]:
    """The attributes that an argument names."""
    if names is None:
        return ()
    return tuple(names) if isinstance(names, list | tuple) else (names,)


def columns_called(key: Hashable, available: Collection[Hashable]) -> list[Hashable]:
    """The columns that a name stands for. "x" is also x0, x1 and so on, as PyTorch Geometric's."""
    if key in available:
        return [key]
    return list(takewhile(available.__contains__, (f"{key}{i}" for i in count())))


class Categories(NamedTuple):
    """The number of each node's or edge's category, and each category's text."""

    codes: Array
    texts: list[str]

    def hashes(self) -> Array:
        """A number for each node or edge that depends only on the text of its category."""
        return self.hashes_of_texts()[self.codes]

    def hashes_of_texts(self) -> Array:
        """The same for each category."""
        return np.fromiter(map(_hash, self.texts), np.uint64, len(self.texts))


def categories(data: Attributes, keys: Sequence[Hashable], size: int) -> Categories:
    """The combinations of these attributes' values. Lacking a value is a category too."""
    found = Categories(np.zeros(size, np.int64), [""])
    names = [name for key in keys for name in columns_called(key, data.columns) or [key]]
    for position, name in enumerate(names):
        own = Categories(np.zeros(size, np.int64), [_NO_VALUE])
        if name in data.columns:
            own = _of_column(data.columns[name])
        found = _combined(found, own) if position else own
    return found


def _combined(first: Categories, second: Categories) -> Categories:
    pairs, codes = np.unique(first.codes * len(second.texts) + second.codes, return_inverse=True)
    members = zip(*np.divmod(pairs, len(second.texts)), strict=True)
    return Categories(codes, [f"{first.texts[a]}, {second.texts[b]}" for a, b in members])


def _of_column(column: Column) -> Categories:
    if column.values.dtype == object:
        import pandas as pd

        try:
            codes, distinct = pd.factorize(column.values, use_na_sentinel=False)
        except TypeError:  # lists as values
            codes, distinct = pd.factorize(np.array(list(map(_as_text, column.values)), object))
    else:
        axis = 0 if column.values.ndim > 1 else None
        distinct, codes = np.unique(column.values, return_inverse=True, axis=axis)
    texts = list(map(_as_text, Column(distinct).to_list()))
    return Categories(np.where(column.is_present(), codes.ravel(), len(texts)), [*texts, _NO_VALUE])


def _as_text(value: Any) -> str:
    """7, 7.0 and "7" are one category."""
    if isinstance(value, Real):
        if value != value:
            return _NO_VALUE
        return str(int(value)) if float(value).is_integer() else str(value)  # type: ignore[call-overload]
    return _NO_VALUE if value is None or value is Absent.VALUE else str(value)


@lru_cache(maxsize=1 << 16)
def _hash(text: str) -> int:
    digest = hashlib.blake2b(text.encode(errors="replace"), digest_size=8).digest()
    return int.from_bytes(digest, "little")


class NotNumbersError(Exception):
    """A value is no finite number, or no vector of the same length as the first."""

    def __init__(self, position: int) -> None:
        self.position = position


def numbers(column: Column) -> Array:
    """A row of floats for each value, with NaN where there is none."""
    if column.values.dtype == object:
        table = _numbers_in_objects(column)
    else:
        table = column.values.astype(float).reshape(len(column.values), -1)
        table[~column.is_present()] = np.nan
    infinite = np.isinf(table).any(axis=1)
    if infinite.any():
        raise NotNumbersError(int(infinite.argmax()))
    return table


def _numbers_in_objects(column: Column) -> Array:
    import pandas as pd

    known = np.flatnonzero(column.is_present() & ~pd.isna(column.values))
    items = column.values[known].tolist()
    try:
        rows = np.array(items, float).reshape(len(items), -1) if items else np.empty((0, 1))
    except (TypeError, ValueError):
        raise NotNumbersError(int(known[_first_odd_one(items)])) from None
    table = np.full((len(column.values), rows.shape[1]), np.nan)
    table[known] = rows
    return table


def _first_odd_one(items: list[Any]) -> int:
    for position, item in enumerate(items):
        try:
            np.array([items[0], item], float)
        except (TypeError, ValueError):
            return position
    return 0

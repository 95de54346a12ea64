"""The attributes of nodes or edges: as NumPy columns, as categories and as numbers."""

import copy
import hashlib
import math
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from enum import Enum
from functools import lru_cache
from itertools import chain, count, repeat, takewhile
from numbers import Real
from operator import is_not
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

import numpy as np

from .._support.checks import Array
from .._support.segments import Which

if TYPE_CHECKING:
    import pandas as pd

# Which attributes are wanted: all of them, or those with these names.
Keys: TypeAlias = Literal[True] | tuple[Hashable, ...]

_UNCHANGEABLE = (str, int, float, bytes, np.generic, type(None), Enum)
_PLAIN_TYPES = {bool: np.bool_, int: np.int64, float: np.float64}


class Absent(Enum):
    """Marks an attribute that a node or edge lacks, since None can be a value."""

    VALUE = 0


class Column(NamedTuple):
    """One attribute.

    `values` has a row for each vector. `present` is None if no value is absent.
    """

    values: Array
    present: Array | None = None

    @classmethod
    def of(cls, items: Sequence[Any]) -> "Column":
        """Store values of one numeric type as such, and any others as objects."""
        kinds = set(map(type, items))
        if Absent in kinds:
            present = np.fromiter(map(is_not, items, repeat(Absent.VALUE)), bool, len(items))
            known = cls.of([item for item in items if item is not Absent.VALUE])
            return known.spread(present, len(items))
        numbers = _as_numbers(items, kinds)
        if numbers is not None:
            return cls(numbers)
        return cls(np.fromiter(_copied(items, kinds), object, len(items)))

    @classmethod
    def of_rows(cls, table: Array) -> "Column":
        """A copy of an array, with each row as a number if it holds one and else as a vector."""
        if table.size == len(table):
            return cls(table.flatten())
        return cls(table.reshape(len(table), -1).copy())

    def take(self, which: Which) -> "Column":
        """Some of the values."""
        present = None if self.present is None else self.present[which]
        return Column(self.values[which], None if present is None or present.all() else present)

    def spread(self, places: Array, size: int) -> "Column":
        """A column of this size, which has the values at some positions or marks and no others."""
        values = np.resize(self.values, (size, *self.values.shape[1:]))
        values[places] = self.values
        present = np.zeros(size, bool)
        present[places] = self.is_present()
        return Column(values, None if present.all() else present)

    def to_list(self, absent: Any = Absent.VALUE) -> list[Any]:
        """New Python objects for the values."""
        items = list(self.values.copy()) if self.values.ndim > 1 else self.values.tolist()
        if self.values.dtype == object:
            items = _copied(items, set(map(type, items)))
        if self.present is not None:
            for position in np.flatnonzero(~self.present).tolist():
                items[position] = absent
        return items

    def is_present(self) -> Array:
        """Whether each value is there."""
        return np.ones(len(self.values), bool) if self.present is None else self.present


def _as_numbers(items: Sequence[Any], kinds: set[type]) -> Array | None:
    """The array of numbers or of vectors that would give these items back, if there is one."""
    if len(kinds) != 1:
        return None
    (kind,) = kinds
    if kind is np.ndarray:
        alike = len({(item.shape, item.dtype) for item in items}) == 1
        numeric = items[0].ndim == 1 and items[0].dtype.kind in "biuf"
        return np.array(items) if alike and numeric else None
    if kind not in _PLAIN_TYPES and not issubclass(kind, np.floating | np.integer | np.bool_):
        return None
    try:
        return np.array(items, _PLAIN_TYPES.get(kind, kind))
    except OverflowError:
        return None


def _copied(items: Any, kinds: set[type]) -> Any:
    """A deep copy of a list, unless all `kinds` of its items are immutable."""
    if all(issubclass(kind, _UNCHANGEABLE) for kind in kinds):
        return items
    try:
        return copy.deepcopy(items)
    except Exception:  # an open file or the like cannot be copied, and is kept as it is
        return items


class Attributes:
    """A column for each attribute, in the order of the nodes or edges.

    Columns are never changed, and one without any value is left out.
    """

    def __init__(self, columns: Mapping[Any, Column | Array | list[Any]] | None = None) -> None:
        given = {key: _as_column(values) for key, values in (columns or {}).items()}
        self.columns = {
            key: column
            for key, column in given.items()
            if column.present is None or column.present.any()
        }

    def __bool__(self) -> bool:
        return bool(self.columns)

    @classmethod
    def from_rows(cls, rows: Iterable[Mapping[Hashable, Any]], keys: Keys = True) -> "Attributes":
        """Copy the wanted attributes from one dict for each node or edge."""
        rows = list(rows)
        found = wanted(dict.fromkeys(chain.from_iterable(rows)), keys)
        return cls({key: [row.get(key, Absent.VALUE) for row in rows] for key in found})

    @classmethod
    def from_columns(cls, columns: Mapping[Any, Iterable[Any]]) -> "Attributes":
        """Copy one sequence for each attribute, in which None stands for no value."""
        return cls(
            {
                key: [Absent.VALUE if value is None else value for value in values]
                for key, values in columns.items()
            }
        )

    @classmethod
    def joined(cls, parts: Iterable["Attributes"], sizes: Array, keys: Keys = True) -> "Attributes":
        """The wanted attributes of several graphs end to end. `sizes` are their numbers of rows."""
        tables = [part.columns for part in parts] if keys else []
        found = wanted(dict.fromkeys(chain.from_iterable(tables)), keys)
        return cls({key: _joined([table.get(key) for table in tables], sizes) for key in found})

    def only(self, keys: Keys) -> "Attributes":
        """The wanted attributes."""
        return Attributes({key: self.columns[key] for key in wanted(self.columns, keys)})

    def take(self, which: Which | Sequence[int]) -> "Attributes":
        """The attributes of some nodes or edges, without those that none of them has."""
        if not self.columns:
            return self
        which = which if isinstance(which, slice) else np.asarray(which, np.int64)
        return Attributes({key: column.take(which) for key, column in self.columns.items()})

    def spread(self, places: Array, size: int) -> "Attributes":
        """The attributes of so many nodes, of which only those at these places have any."""
        return Attributes({key: each.spread(places, size) for key, each in self.columns.items()})

    def with_column(self, key: Hashable, values: Array | list[Any]) -> "Attributes":
        """A copy of these attributes with one more."""
        return Attributes({**self.columns, key: values})

    def to_plain(self) -> dict[Hashable, tuple[Array, Array | None]]:
        """The columns as plain tuples, for a pickle that names nothing private."""
        return {key: (column.values, column.present) for key, column in self.columns.items()}

    @classmethod
    def from_plain(cls, plain: Mapping[Hashable, tuple[Array, Array | None]]) -> "Attributes":
        """The inverse of `to_plain`."""
        return cls({key: Column(*arrays) for key, arrays in plain.items()})

    def to_rows(self) -> list[dict[Hashable, Any]]:
        """A new dict for each node or edge."""
        rows = zip(*(column.to_list() for column in self.columns.values()), strict=True)
        named_rows = (zip(self.columns, row, strict=True) for row in rows)
        return [
            {key: value for key, value in row if value is not Absent.VALUE} for row in named_rows
        ]

    def to_columns(self) -> dict[Hashable, list[Any]]:
        """A new list for each attribute, with None where there is no value."""
        return {key: column.to_list(None) for key, column in self.columns.items()}

    def table(self, index: "pd.Index") -> "pd.DataFrame":
        """A new table with this index."""
        import pandas as pd

        columns: dict[Hashable, Any] = {}
        for key, column in self.columns.items():
            is_plain = column.present is None and column.values.ndim == 1
            is_numeric = is_plain and column.values.dtype != object
            columns[key] = column.values.copy() if is_numeric else column.to_list(None)
        return pd.DataFrame(columns, index=index)


def _as_column(values: Column | Array | list[Any]) -> Column:
    """A column, an array or a list as a column."""
    if isinstance(values, Column):
        return values
    return Column(values) if isinstance(values, np.ndarray) else Column.of(values)


NO_ATTRIBUTES = Attributes()


def wanted(available: Iterable[Hashable], keys: Keys) -> list[Hashable]:
    """The available attributes that are wanted."""
    return [key for key in available if keys is True or key in keys]


def _joined(parts: list[Column | None], sizes: Array) -> Column:
    """Columns end to end. Where their types differ, each value keeps its own, as an object."""
    known = [part for part in parts if part is not None]
    arrays = [part.values for part in known]
    if len({(array.dtype, array.shape[1:]) for array in arrays}) > 1:
        items = chain.from_iterable(Column(array).to_list() for array in arrays)
        values = np.fromiter(items, object)
    else:
        values = np.concatenate(arrays)
    joined = Column(values, np.concatenate([part.is_present() for part in known]))
    return joined.spread(np.repeat([part is not None for part in parts], sizes), sizes.sum())


def node_index(nodes: Sequence[Hashable]) -> "pd.Index":
    """Node labels as a pandas index, in which a tuple stays one label."""
    import pandas as pd

    if isinstance(nodes, range):
        return pd.RangeIndex(nodes.start, nodes.stop, nodes.step)
    return pd.Index(list(nodes), tupleize_cols=False)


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
        """A hash of each category's text."""
        return np.fromiter(map(_hash, self.texts), np.uint64, len(self.texts))


def categories(data: Attributes, keys: Sequence[Hashable], size: int) -> Categories:
    """The combinations of these attributes' values. Lacking a value is a category too."""
    found = Categories(np.zeros(size, np.int64), [""])
    names = [name for key in keys for name in columns_called(key, data.columns) or [key]]
    for position, name in enumerate(names):
        own = Categories(np.zeros(size, np.int64), [_NO_VALUE])
        if name in data.columns:
            own = _of_column(data.columns[name])
        found = _crossed(found, own) if position else own
    return found


def _crossed(first: Categories, second: Categories) -> Categories:
    """A category for each combination of two categories that occurs."""
    pairs, codes = np.unique(first.codes * len(second.texts) + second.codes, return_inverse=True)
    members = zip(*np.divmod(pairs, len(second.texts)), strict=True)
    return Categories(codes, [f"{first.texts[a]}, {second.texts[b]}" for a, b in members])


def _of_column(column: Column) -> Categories:
    """A category for each distinct value of a column, and a last one for absent values."""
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
    """The text of a value's category, which is one for 7, 7.0 and "7"."""
    if value is None or value is Absent.VALUE or (isinstance(value, Real) and value != value):
        return _NO_VALUE
    if isinstance(value, Real) and float(value).is_integer():
        return str(int(value))  # type: ignore[call-overload]
    return str(float(value) if isinstance(value, np.floating) else value)


@lru_cache(maxsize=1 << 16)
def _hash(text: str) -> int:
    """A 64-bit hash of a text that is the same in every process."""
    digest = hashlib.blake2b(text.encode(errors="replace"), digest_size=8).digest()
    return int.from_bytes(digest, "little")


class NotNumbersError(Exception):
    """A value is no finite number, or no vector of the same length as the first."""

    def __init__(self, position: int) -> None:
        self.position = position


def numbers(column: Column) -> Array:
    """A row of floats for each value, with NaN where there is none."""
    import pandas as pd

    are_objects = column.values.dtype == object
    is_known = column.is_present() & ~pd.isna(column.values) if are_objects else column.is_present()
    known = np.flatnonzero(is_known)
    items = column.values[known]
    try:
        rows = np.array(items.tolist() if are_objects else items, float)
    except (TypeError, ValueError):
        raise NotNumbersError(int(known[_first_odd_one(items)])) from None
    table = np.full((len(column.values), math.prod(rows.shape[1:])), np.nan)
    table[known] = rows.reshape(len(known), table.shape[1])
    infinite = np.isinf(table).any(axis=1)
    if infinite.any():
        raise NotNumbersError(int(infinite.argmax()))
    return table


def _first_odd_one(items: Array) -> int:
    """The position of the first item that is no number or vector of the first one's length."""
    for position, item in enumerate(items):
        try:
            np.array([items[0], item], float)
        except (TypeError, ValueError):
            return position
    return 0

"""The nodes' attributes, copied when a graph is converted and turned into a table on first use."""

import copy
from collections.abc import Hashable, Iterable, Mapping, Sequence
from enum import Enum
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

_UNCHANGEABLE = (str, int, float, bytes, np.generic, type(None), Enum)


class Absent(Enum):
    """Marks an attribute that a node lacks, since None can be a value."""

    VALUE = 0


class NodeData:
    """A list of values for each attribute, in the order of the nodes.

    The lists are never changed.
    """

    def __init__(self, columns: Mapping[Hashable, list[Any]] | None = None) -> None:
        self.columns = dict(columns or {})
        self._table: pd.DataFrame | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return NodeData, (self.columns,)

    def __bool__(self) -> bool:
        return bool(self.columns)

    @classmethod
    def from_rows(cls, rows: Iterable[Mapping[Hashable, Any]]) -> "NodeData":
        """Copy one dict for each node."""
        rows = list(rows)
        keys = dict.fromkeys(chain.from_iterable(rows))
        return cls({key: _copied([row.get(key, Absent.VALUE) for row in rows]) for key in keys})

    @classmethod
    def from_columns(cls, columns: Mapping[Any, Iterable[Any]]) -> "NodeData":
        """Copy one sequence for each attribute, in which None stands for no value."""
        marked = {
            key: [Absent.VALUE if each is None else each for each in values]
            for key, values in columns.items()
        }
        return cls({key: _copied(values) for key, values in marked.items()})

    def to_plain(self) -> dict[Hashable, tuple[Any, Any]]:
        """Each attribute's values and the positions that lack one, in types that any pickle may
        name.
        """
        plain = {}
        for key, values in self.columns.items():
            absent = [i for i, value in enumerate(values) if value is Absent.VALUE]
            plain[key] = [None if value is Absent.VALUE else value for value in values], absent
        return plain

    @classmethod
    def from_plain(cls, plain: Mapping[Hashable, tuple[Any, Any]]) -> "NodeData":
        """The inverse of `to_plain`."""
        columns = {}
        for key, (values, absent) in plain.items():
            columns[key] = list(values)
            for position in absent:
                columns[key][position] = Absent.VALUE
        return cls(columns)

    def take(self, positions: Sequence[int]) -> "NodeData":
        """The attributes of the nodes at these positions."""
        return NodeData(
            {key: [values[i] for i in positions] for key, values in self.columns.items()}
        )

    def with_column(self, key: Hashable, values: list[Any]) -> "NodeData":
        """The same attributes and one more."""
        return NodeData({**self.columns, key: values})

    def to_rows(self) -> list[dict[Hashable, Any]]:
        """A new dict for each node."""
        rows = zip(*map(_copied, self.columns.values()), strict=True)
        return [
            {k: v for k, v in zip(self.columns, row, strict=True) if v is not Absent.VALUE}
            for row in rows
        ]

    def to_columns(self) -> dict[Hashable, list[Any]]:
        """A new list for each attribute, with None where a node has no value."""
        return {
            k: [None if v is Absent.VALUE else v for v in _copied(values)]
            for k, values in self.columns.items()
        }

    def table(self, nodes: Sequence[Hashable]) -> "pd.DataFrame":
        """A table indexed by `nodes`. The caller gets a copy, so the graph stays as it is."""
        import pandas as pd

        if self._table is None:
            self._table = pd.DataFrame(self.to_columns(), index=node_index(nodes))
        return self._table.copy()


def node_index(nodes: Sequence[Hashable]) -> "pd.Index":
    """Node labels as a pandas index, in which a tuple stays one label."""
    import pandas as pd

    return (
        pd.RangeIndex(len(nodes))
        if isinstance(nodes, range)
        else pd.Index(list(nodes), tupleize_cols=False)
    )


def _copied(values: list[Any]) -> list[Any]:
    if all(issubclass(kind, _UNCHANGEABLE) for kind in set(map(type, values))):
        return values
    try:
        return copy.deepcopy(values)
    except Exception:  # an open file or the like cannot be copied, and is kept as it is
        return values

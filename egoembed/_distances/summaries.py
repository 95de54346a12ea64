"""How many graphs' summaries are kept."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from itertools import chain, islice
from typing import Any, TypeAlias

import numpy as np

from .._support.checks import Array, read_only
from .._support.segments import Segments, Which, picked

Summary: TypeAlias = dict[str, Array]


class Summaries:
    """Many summaries laid end to end: for each field, one array of values and one of offsets."""

    def __init__(self, fields: Mapping[str, tuple[Array, Array]]) -> None:
        self.fields = {
            name: (read_only(values), read_only(offsets))
            for name, (values, offsets) in fields.items()
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Lock the arrays again."""
        Summaries.__init__(self, state["fields"])

    @cached_property
    def prepared(self) -> dict[Any, Any]:
        """What distances have derived from these summaries, and keep for the next query."""
        return {}

    @classmethod
    def of_tables(cls, **tables: Array) -> "Summaries":
        """Fields of fixed width, each given with a row for each graph."""
        return cls({name: table_field(table) for name, table in tables.items()})

    @classmethod
    def pack(cls, summaries: Iterable[Summary]) -> "Summaries":
        """Collect the summaries of single graphs."""
        return cls.joined(
            cls.of_tables(**{name: array.reshape(1, -1) for name, array in summary.items()})
            for summary in summaries
        )

    @classmethod
    def joined(cls, parts: Iterable["Summaries"]) -> "Summaries":
        """All summaries of several collections. Buffers grow in place, so nothing is held twice."""
        parts = iter(parts)
        first = list(islice(parts, 2))
        if len(first) < 2:
            return first[0] if first else cls({})
        types = {name: values.dtype for name, (values, _) in first[0].fields.items()}
        buffers = {name: bytearray() for name in types}
        ends = {name: [np.zeros(1, np.int64)] for name in types}
        for part in chain(first, parts):
            for name, (values, offsets) in part.fields.items():
                if not np.can_cast(values.dtype, types[name]):  # A large graph needs wider indices.
                    so_far = np.frombuffer(buffers[name], types[name])
                    buffers[name] = bytearray(so_far.astype(values.dtype).data)
                    types[name] = values.dtype
                ends[name].append(offsets[1:] + len(buffers[name]) // types[name].itemsize)
                buffers[name] += values.astype(types[name], copy=False).data
        return cls(
            {
                name: (np.frombuffer(buffers[name], dtype), np.concatenate(ends[name]))
                for name, dtype in types.items()
            }
        )

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "Summaries":
        """The inverse of `to_arrays`."""
        names = [name.removesuffix(".values") for name in arrays if name.endswith(".values")]
        return cls({name: (arrays[f"{name}.values"], arrays[f"{name}.offsets"]) for name in names})

    def to_arrays(self) -> dict[str, Array]:
        """Flat named arrays, for storage."""
        arrays = {}
        for name, (values, offsets) in self.fields.items():
            arrays[f"{name}.values"] = values
            arrays[f"{name}.offsets"] = offsets
        return arrays

    def __len__(self) -> int:
        _, offsets = next(iter(self.fields.values()))
        return len(offsets) - 1

    def __iter__(self) -> Iterator[Summary]:
        """Views of each summary."""
        for i in range(len(self)):
            yield {
                name: values[offsets[i] : offsets[i + 1]]
                for name, (values, offsets) in self.fields.items()
            }

    def take(self, which: Which) -> "Summaries":
        """Some of the summaries. A slice gives views."""
        fields = {}
        for name, (values, offsets) in self.fields.items():
            if isinstance(which, slice):
                start, stop, _ = which.indices(len(self))
                own = offsets[start : stop + 1]
                fields[name] = values[own[0] : own[-1]], own - own[0]
            else:
                places, segments = Segments(offsets).take(which)
                fields[name] = values[places], segments.offsets
        return Summaries(fields)

    def values(self, name: str) -> Array:
        """The values of one field, of all graphs."""
        values, _ = self.fields[name]
        return values

    def segments(self, name: str) -> Segments:
        """Which of those belong to each graph."""
        _, offsets = self.fields[name]
        return Segments(offsets)

    def table(self, name: str) -> Array:
        """A field of fixed width, with a row for each graph."""
        return self.values(name).reshape(len(self), -1)


def table_field(table: Array) -> tuple[Array, Array]:
    """The values and offsets of a table that has a row for each graph."""
    return table.ravel(), np.arange(len(table) + 1) * table.shape[1]


def take(summaries: Any, which: Which) -> Any:
    """Some of the summaries in a list, as of a user's own distance, or in an object with `take`."""
    return picked(summaries, which) if isinstance(summaries, list) else summaries.take(which)


def joined(parts: Iterable[Any]) -> Any:
    """All summaries of one or more batches: lists, or objects whose class has a method `joined`."""
    parts = iter(parts)
    first = next(parts)
    if isinstance(first, list):
        return list(chain(first, *parts))
    return type(first).joined(chain([first], parts))

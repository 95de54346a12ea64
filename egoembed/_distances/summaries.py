"""How many graphs' summaries are kept."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from .._support.checks import Array

Summary: TypeAlias = dict[str, Array]


class Summaries:
    """Many summaries laid end to end: for each field, one array of values and one of offsets."""

    def __init__(self, fields: Mapping[str, tuple[Array, Array]]) -> None:
        self.fields = {
            name: (_locked(values), _locked(offsets)) for name, (values, offsets) in fields.items()
        }

    def __reduce__(self) -> tuple[Any, ...]:
        return Summaries, (self.fields,)

    @classmethod
    def pack(cls, summaries: Iterable[Summary]) -> "Summaries":
        """Collect summaries as they come. Buffers grow in place, so nothing is held twice."""
        buffers: dict[str, tuple[bytearray, bytearray, np.dtype]] = {}
        for summary in summaries:
            for name, array in summary.items():
                if name not in buffers:
                    buffers[name] = bytearray(), bytearray(8), array.dtype
                values, offsets, dtype = buffers[name]
                values += np.ascontiguousarray(array, dtype).ravel().data
                offsets += np.int64(len(values) // dtype.itemsize).tobytes()
        return cls(
            {
                k: (np.frombuffer(v, t), np.frombuffer(o, np.int64))
                for k, (v, o, t) in buffers.items()
            }
        )

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "Summaries":
        """The inverse of `to_arrays`."""
        names = [name.removesuffix(".values") for name in arrays if name.endswith(".values")]
        return cls({name: (arrays[f"{name}.values"], arrays[f"{name}.offsets"]) for name in names})

    def to_arrays(self) -> dict[str, Array]:
        """Flat named arrays, for storage."""
        parts = list(enumerate(("values", "offsets")))
        return {
            f"{name}.{part}": pair[i] for name, pair in self.fields.items() for i, part in parts
        }

    def __len__(self) -> int:
        return len(next(iter(self.fields.values()))[1]) - 1

    def __getitem__(self, part: slice) -> "Summaries":
        """A view of consecutive summaries."""
        start, stop, _ = part.indices(len(self))
        return Summaries(
            {
                k: (v[o[start] : o[stop]], o[start : stop + 1] - o[start])
                for k, (v, o) in self.fields.items()
            }
        )

    @classmethod
    def joined(cls, parts: "Sequence[Summaries]") -> "Summaries":
        """All summaries of several collections, in order."""
        fields = {}
        for name in parts[0].fields:
            values, offsets = zip(*(part.fields[name] for part in parts), strict=True)
            fields[name] = (
                np.concatenate(values),
                np.cumsum(np.concatenate([[0], *map(np.diff, offsets)])),
            )
        return cls(fields)

    def unpack(self) -> list[Summary]:
        """Views of each summary."""
        return [
            {k: v[o[i] : o[i + 1]] for k, (v, o) in self.fields.items()} for i in range(len(self))
        ]

    def table(self, name: str) -> Array:
        """A field of fixed width, with a row for each graph."""
        return self.fields[name][0].reshape(len(self), -1)


def _locked(array: Array) -> Array:
    view = np.asarray(array).view()
    view.flags.writeable = False
    return view

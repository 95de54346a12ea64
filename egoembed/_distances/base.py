"""What a distance is, and how many graphs' summaries are kept."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, ClassVar, TypeAlias

import numpy as np

from .._graph.core import WeightedGraph
from .._support.checks import Array
from .._support.errors import EgoEmbedError, show
from .._support.limits import MAX_DENSE_NODES, check_memory

Summary: TypeAlias = dict[str, Array]


class Summaries:
    """Many summaries laid end to end: for each field, one array of values and one of offsets."""

    def __init__(self, fields: Mapping[str, tuple[Array, Array]]) -> None:
        self.fields = {name: (_locked(values), _locked(offsets)) for name, (values, offsets) in fields.items()}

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
        return cls({k: (np.frombuffer(v, t), np.frombuffer(o, np.int64)) for k, (v, o, t) in buffers.items()})

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "Summaries":
        """The inverse of `to_arrays`."""
        names = [name.removesuffix(".values") for name in arrays if name.endswith(".values")]
        return cls({name: (arrays[f"{name}.values"], arrays[f"{name}.offsets"]) for name in names})

    def to_arrays(self) -> dict[str, Array]:
        """Flat named arrays, for storage."""
        parts = list(enumerate(("values", "offsets")))
        return {f"{name}.{part}": pair[i] for name, pair in self.fields.items() for i, part in parts}

    def __len__(self) -> int:
        return len(next(iter(self.fields.values()))[1]) - 1

    def __getitem__(self, part: slice) -> "Summaries":
        """A view of consecutive summaries."""
        start, stop, _ = part.indices(len(self))
        return Summaries(
            {k: (v[o[start] : o[stop]], o[start : stop + 1] - o[start]) for k, (v, o) in self.fields.items()}
        )

    def __add__(self, other: "Summaries") -> "Summaries":
        joined = {}
        for name, (values, offsets) in self.fields.items():
            more, later = other.fields[name]
            joined[name] = np.concatenate([values, more]), np.concatenate([offsets, later[1:] + offsets[-1]])
        return Summaries(joined)

    def unpack(self) -> list[Summary]:
        """Views of each summary."""
        return [{k: v[o[i] : o[i + 1]] for k, (v, o) in self.fields.items()} for i in range(len(self))]

    def table(self, name: str) -> Array:
        """A field of fixed width, with a row for each graph."""
        return self.fields[name][0].reshape(len(self), -1)


def _locked(array: Array) -> Array:
    view = np.asarray(array).view()
    view.flags.writeable = False
    return view


class Distance(ABC):
    """A distance in two steps: summarise each graph once, then compare summaries."""

    tile: ClassVar[tuple[int, int]] = (16, 512)  # rows and columns of the matrix in one task

    @abstractmethod
    def summarize(self, graph: WeightedGraph, threads: int = 1) -> Any:
        """Reduce one graph to what comparisons need."""

    def compare(self, a: Any, b: Any) -> float:
        """The distance between two summaries."""
        return float(self._block(self._pack([a]), self._pack([b]), False)[0, 0])

    def _pack(self, summaries: Iterable[Any]) -> Any:
        return Summaries.pack(summaries)

    def _block(self, rows: Any, columns: Any, upper: bool) -> Array:
        """Compare all with all. With `upper`, `columns` starts with `rows` and only cells j > i matter."""
        return pair_by_pair(self.compare, rows.unpack(), columns.unpack(), upper)

    def _settings(self) -> dict[str, Any]:
        """Everything that decides the results, as plain values."""
        return asdict(self)  # type: ignore[call-overload]

    def _check_size(self, sizes: Iterable[int]) -> None:  # noqa: B027
        """Refuse, before any work, graphs with these numbers of nodes."""

    def _accepts(self, summaries: Summaries) -> bool:
        """Whether stored summaries are sound. Kernels do not check bounds, so this must."""
        return True


def pair_by_pair(compare: Callable[[Any, Any], float], rows: list[Any], columns: list[Any], upper: bool) -> Array:
    """Fill a block with one call for each pair."""
    block = np.zeros((len(rows), len(columns)))
    for i, a in enumerate(rows):
        for j in range(i + 1 if upper else 0, len(columns)):
            block[i, j] = compare(a, columns[j])
    return block


class VectorDistance(Distance):
    """The Euclidean distance between one row for each graph."""

    tile = (256, 32768)

    @abstractmethod
    def _row(self, graph: WeightedGraph, threads: int = 1) -> Array:
        """The graph's row."""

    def summarize(self, graph: WeightedGraph, threads: int = 1) -> Summary:
        """Reduce one graph to its row."""
        return {"row": self._row(graph, threads)}

    def _block(self, rows: Summaries, columns: Summaries, upper: bool) -> Array:
        from scipy.spatial.distance import cdist

        return cdist(rows.table("row"), columns.table("row"))


@dataclass(frozen=True)
class OwnDistance(Distance):
    """A user's distance: a function of two graphs, or an object with `summarize` and `compare`."""

    metric: Any

    def summarize(self, graph: WeightedGraph, threads: int = 1) -> Any:
        """Call the user's first step, if there is one."""
        return self.metric.summarize(graph) if hasattr(self.metric, "summarize") else graph

    def compare(self, a: Any, b: Any) -> float:
        """Call the user's second step, and check its answer."""
        value = (self.metric.compare if hasattr(self.metric, "summarize") else self.metric)(a, b)
        if np.ndim(value) or np.asarray(value).dtype.kind not in "biuf" or not 0 <= value < np.inf:
            raise EgoEmbedError(f"your metric returned {show(value)}. Return one finite number, 0 or more.")
        return float(value)

    def _pack(self, summaries: Iterable[Any]) -> list[Any]:
        return list(summaries)

    def _block(self, rows: list[Any], columns: list[Any], upper: bool) -> Array:
        return pair_by_pair(self.compare, rows, columns, upper)

    def _settings(self) -> dict[str, Any]:
        raise EgoEmbedError(
            "your own distance cannot be saved, since a saved index holds no code. Use a built-in metric, "
            "or keep the graphs and fit again."
        )


def check_dense(method: str, sizes: Iterable[int], copies: float) -> None:
    """Refuse graphs too large for a method that holds `copies` float64 matrices of N x N."""
    n = max(sizes, default=0)
    cure = "Use a cheaper metric, such as 'signature' or 'dcp'."
    if n > MAX_DENSE_NODES:
        raise EgoEmbedError(
            f"{method} holds an N x N matrix and takes up to {MAX_DENSE_NODES:,} nodes, not {n:,}. {cure}"
        )
    check_memory(copies * 8 * n * n, f"{method} on {n:,} nodes", cure)

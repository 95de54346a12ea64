"""Where the paper's node features come from: all nodes or a sample, and a cache or not."""

import hashlib
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from .._graph.batch import Batch, runs
from .._graph.core import Csr
from .._support.checks import Array, Seed, root_seed, whole_number
from .._support.errors import WrongTypeError
from .._support.files import PathLike
from .._support.segments import Segments
from . import dense
from .egonets import measure

_FILE_NANOSECONDS = 3e6
_HASH_NANOSECONDS = 20  # for each stored weight


class Cache(Protocol):
    """A `joblib.Memory`."""

    def cache(self, *args: Any, **options: Any) -> Any: ...


MemoryLike: TypeAlias = PathLike | Cache | None


class NodeFeatures(NamedTuple):
    """Rows d, c and p of the measured nodes of some graphs, and which nodes belong to each."""

    values: Array
    nodes: Segments

    @classmethod
    def joined(cls, tables: list[Array]) -> "NodeFeatures":
        """The features of graphs that were measured one by one."""
        return cls(np.hstack(tables), Segments.of_sizes(table.shape[1] for table in tables))


@dataclass(frozen=True)
class FeatureSource:
    """How node features are obtained."""

    sample_size: int | None = None
    seed: int = 0
    memory: Any = None

    @classmethod
    def checked(
        cls, sample_size: int | None, random_state: Seed, memory: Any = None
    ) -> "FeatureSource":
        """Build one from a public call's arguments."""
        if isinstance(memory, str) or hasattr(memory, "__fspath__"):
            import joblib

            memory = joblib.Memory(str(memory), verbose=0)
        if memory is not None and not hasattr(memory, "cache"):
            raise WrongTypeError(
                f"memory must be a folder, a joblib.Memory or None, not {memory!r}."
            )
        if sample_size is None:
            return cls(memory=memory)
        return cls(whole_number("sample_size", sample_size), root_seed(random_state), memory)

    def egos(self, n_nodes: int) -> Array | None:
        """The sampled nodes, or None for all. They depend only on the seed and the graph's size."""
        if self.sample_size is None or self.sample_size >= n_nodes:
            return None
        rng = np.random.default_rng([self.seed, n_nodes])
        return np.sort(rng.choice(n_nodes, self.sample_size, replace=False))

    def __call__(self, batch: Batch, threads: int = 1) -> NodeFeatures:
        """Measure the graphs. One that is sampled or cached is taken by itself."""
        if self.sample_size is None and self.memory is None:
            return NodeFeatures(
                measure(batch.csr, threads, None, batch.nodes).features(), batch.nodes
            )
        sizes = np.minimum(batch.nodes.sizes, self.sample_size or batch.nodes.total)
        is_cached = _worth_caching(batch) & (self.memory is not None)
        tables = [
            self._of_run(batch.take(run), is_cached[run.start], threads)
            for run in runs(is_cached | (sizes < batch.nodes.sizes))
        ]
        return NodeFeatures(np.hstack(tables), Segments.of_sizes(sizes))

    def _of_run(self, batch: Batch, is_cached: bool, threads: int) -> Array:
        csr = batch.csr
        egos = self.egos(csr.n_nodes) if len(batch) == 1 else None
        if not is_cached:
            return measure(csr, threads, egos, batch.nodes).features()
        digest = hashlib.sha256(str(csr.n_nodes).encode())
        for array in csr:
            digest.update(np.ascontiguousarray(array).data)
        cached = self.memory.cache(_features, ignore=["csr", "threads"])
        return cached(digest.hexdigest(), csr, egos, threads)


def _features(key: str, csr: Csr, egos: Array | None, threads: int) -> Array:
    """What the cache keeps under `key`."""
    return measure(csr, threads, egos).features()


def _worth_caching(batch: Batch) -> Array:
    """Whether each graph's triangles take clearly longer than hashing it and opening a file."""
    cheapest = np.minimum(*dense.costs(batch.nodes.sizes, batch.entries.sizes))
    return cheapest > _FILE_NANOSECONDS + _HASH_NANOSECONDS * batch.entries.sizes

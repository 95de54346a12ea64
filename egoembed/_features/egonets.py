"""Egonet sums of a graph, by the cheapest route, and the three features that follow from them."""

import hashlib
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from .._graph.core import Csr
from .._support.checks import Array, Seed, root_seed, whole_number
from .._support.errors import WrongTypeError
from .._support.files import PathLike
from .._support.parallel import thread_map
from . import dense, kernels

Arcs = tuple[Array, Array, Array, Array]  # spans, heads, weights and cube roots of the out-edges
FEATURES = "dcp"
MEANINGS = {"d": "normalised strength", "c": "weighted clustering", "p": "egonet persistence"}
EQUAL_STRENGTHS = 1e-6
_THREADED_ENTRIES = 200_000
_FILE_NANOSECONDS, _HASH_NANOSECONDS = 3e6, 20  # the latter for each stored weight
_HUGE = 2.0**988  # above this, sums of weights could overflow


class Cache(Protocol):
    """A `joblib.Memory`."""

    def cache(self, *args: Any, **options: Any) -> Any: ...


MemoryLike: TypeAlias = PathLike | Cache | None


class Egonets(NamedTuple):
    """What the triangle pass knows about each measured node.

    `sums` has three columns, summed over the node's triangles: intensity, far edge's weight, and 1.
    `around` is the summed strength of its neighbours. `extremes` are the whole graph's strengths.
    """

    degree: Array
    strength: Array
    around: Array
    sums: Array
    extremes: tuple[float, float]

    def features(self) -> Array:
        """Rows d, c and p."""
        weakest, strongest = self.extremes
        spread = (
            strongest - weakest if strongest - weakest > EQUAL_STRENGTHS * strongest else np.inf
        )
        out = np.empty((3, len(self.degree)))
        kernels.finish(self.degree, self.strength, self.around, self.sums, weakest, spread, out)
        return out


def measure(csr: Csr, threads: int = 1, egos: Array | None = None) -> Egonets:
    """Run the triangle pass for all nodes, or for `egos`. The floats do not depend on `threads`."""
    n, entries = csr.n_nodes, len(csr.data)
    ranges = [(0, n)]
    if entries < _THREADED_ENTRIES:
        threads = 1
    if threads > 1:
        cuts = np.searchsorted(
            csr.indptr, np.linspace(0, entries, 8 * threads, endpoint=False, dtype=np.int32)
        )
        ranges = list(pairwise(np.unique([*cuts, n]).tolist()))
    nodes = np.empty((n, 2))
    largest = max(
        thread_map(lambda r: kernels.measure_rows(csr.indptr, csr.data, *r, nodes), ranges, threads)
    )
    if largest > _HUGE:
        return measure(
            csr._replace(data=np.maximum(csr.data * 2.0**-36, 5e-324)).frozen(), threads, egos
        )
    degree, strength = csr.indptr[1:] - csr.indptr[:-1], nodes[:, 0].copy()
    extremes = strength.min(), strength.max()
    if dense.is_cheaper(csr, 1.0 if egos is None else 3 * len(egos) / n):
        sums, around = dense.dense_sums(csr, strength, largest)
        sums = sums if egos is None else sums[egos]
    else:
        arcs, around = _orient(csr, nodes, largest, ranges, threads)
        if egos is None:
            sums = _all_sums(arcs, ranges, threads)
        else:
            sums = np.zeros((len(egos), 3))
            parts = zip(np.array_split(egos, threads), np.array_split(sums, threads), strict=True)
            list(
                thread_map(
                    lambda part: kernels.sum_egonets(*csr, largest, *arcs, *part), parts, threads
                )
            )
    pick = slice(None) if egos is None else egos
    return Egonets(degree[pick], strength[pick], around[pick], sums, extremes)


def _orient(
    csr: Csr, nodes: Array, largest: float, ranges: list[tuple[int, int]], threads: int
) -> tuple[Arcs, Array]:
    """One allocation serves all out-edge arrays: the allocator then reuses it, and half is never
    touched.

    Ranges are joined in fours, since every range starts on fresh pages that the system must clear.
    """
    ranges = list(pairwise([*(first for first, _ in ranges[::4]), len(nodes)]))
    room = (len(csr.data) + kernels.BLOCK * len(ranges)) // 2 + 1
    store = np.empty(5 * room)
    heads, weights, roots = store[:room], store[room : 3 * room], store[3 * room :]
    arcs, around = (
        (np.empty(2 * len(nodes), np.uint32), heads.view(np.uint32), weights, roots),
        np.empty(len(nodes)),
    )

    def fill(part: int) -> None:
        first, last = ranges[part]
        kernels.orient(
            *csr,
            nodes,
            first,
            last,
            int(csr.indptr[first]) + kernels.BLOCK * part,
            largest,
            *arcs,
            around,
        )

    list(thread_map(fill, range(len(ranges)), threads))
    return arcs, around


def _all_sums(arcs: Arcs, ranges: list[tuple[int, int]], threads: int) -> Array:
    spans = arcs[0]
    sums = np.zeros((len(spans) // 2, 3))
    if threads == 1:
        kernels.list_triangles(
            *arcs, *ranges[0], *kernels.triangle_scratch(*arcs[:2]), sums, np.empty(0, np.uint32)
        )
        return sums

    def log(bounds: tuple[int, int]) -> tuple[Array, Array]:
        first, last = bounds
        room = int(spans[2 * last - 1] - spans[2 * first]) + last - first
        owners, gains = np.empty(room, np.uint32), np.empty((room, 3))
        used = kernels.list_triangles(
            *arcs, first, last, *kernels.triangle_scratch(*arcs[:2]), gains, owners
        )
        return owners[:used], gains[:used]

    for owners, gains in thread_map(log, ranges, threads):
        kernels.replay(owners, gains, sums)
    return sums


def _features(key: str | None, csr: Csr, egos: Array | None, threads: int) -> Array:
    return measure(csr, threads, egos).features()


def _worth_caching(csr: Csr) -> bool:
    """Whether the triangles take clearly longer than hashing the graph and opening a file."""
    return min(dense.costs(csr)) > _FILE_NANOSECONDS + _HASH_NANOSECONDS * len(csr.data)


@dataclass(frozen=True)
class FeatureSource:
    """How node features are obtained: from all nodes or a sample, and through a cache or not."""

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
        """The sampled nodes, or None for all.

        They depend on the graph's size, not on its place in a list.
        """
        if self.sample_size is None or self.sample_size >= n_nodes:
            return None
        return np.sort(
            np.random.default_rng([self.seed, n_nodes]).choice(n_nodes, self.sample_size, False)
        )

    def __call__(self, csr: Csr, threads: int = 1) -> Array:
        """Rows d, c and p."""
        egos = self.egos(csr.n_nodes)
        if self.memory is None or not _worth_caching(csr):
            return _features(None, csr, egos, threads)
        digest = hashlib.sha256(str(csr.n_nodes).encode())
        for array in csr:
            digest.update(np.ascontiguousarray(array).data)
        return self.memory.cache(_features, ignore=["csr", "threads"])(
            digest.hexdigest(), csr, egos, threads
        )

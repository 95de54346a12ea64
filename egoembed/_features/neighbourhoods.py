"""Labelled neighbourhoods: Weisfeiler and Lehman's colour refinement, by hashes."""

import hashlib
from collections.abc import Hashable, Sequence
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np

from .._graph.core import WeightedGraph, csr_of, node_data_of
from .._graph.node_data import Absent
from .._support.checks import Array
from .._support.jit import kernel

STEPS = 4
U = np.uint64


def node_categories(graph: WeightedGraph, attributes: Sequence[Hashable]) -> list[str]:
    """Each node's values of these attributes, as text. Lacking a value is a category too."""
    columns = [
        node_data_of(graph).columns.get(key, [Absent.VALUE] * graph.n_nodes) for key in attributes
    ]
    texts = []
    for column in columns:
        try:
            text_of = {value: _as_text(value) for value in set(column)}
            texts.append(list(map(text_of.__getitem__, column)))
        except TypeError:  # lists as values
            texts.append(list(map(str, column)))
    return list(map(", ".join, zip(*texts, strict=True)))


def _as_text(value: Any) -> str:
    if value is Absent.VALUE or value is None or value != value:
        return "(none)"
    return str(int(value)) if isinstance(value, Real) and float(value).is_integer() else str(value)  # type: ignore


@lru_cache(maxsize=1 << 16)
def _hash(text: str) -> int:
    return int.from_bytes(
        hashlib.blake2b(text.encode(errors="replace"), digest_size=8).digest(), "little"
    )


def neighbourhood_colours(graph: WeightedGraph, categories: list[str]) -> Array:
    """Row k tells each node's neighbourhood of k steps: its categories, signs and directions, but
    not its weights.
    """
    colours = np.empty((STEPS + 1, graph.n_nodes), U)
    colours[0] = np.fromiter(map(_hash, categories), U, graph.n_nodes)
    _refine(*csr_of(graph), colours)
    return colours


@kernel
def _scramble(x: Any) -> Any:
    """The SplitMix64 finaliser."""
    x = (x ^ (x >> U(30))) * U(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> U(27))) * U(0x94D049BB133111EB)
    return x ^ (x >> U(31))


@kernel
def _refine(indptr: Array, indices: Array, data: Array, colours: Array) -> None:
    for step in range(1, len(colours)):
        old, new = colours[step - 1], colours[step]
        for u in range(len(old)):
            new[u] = _scramble(old[u] + U(5))
        for u in range(len(old)):
            # A sum of hashes does not depend on the order of the arcs.
            for e in range(indptr[u], indptr[u + 1]):
                sign = U(2 * (data[e] < 0))
                new[u] += _scramble(old[indices[e]] + U(1) + sign)
                new[indices[e]] += _scramble(old[u] + U(2) + sign)

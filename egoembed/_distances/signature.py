"""A row for each graph that ignores its size and density."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._features.blocks import BLOCKS, SIZE_BLOCKS, SLICES, Block, Measured, slice_means
from .._graph.core import WeightedGraph, csr_of
from .._support.checks import Array, choice
from .._support.errors import EgoEmbedError, WrongTypeError, show
from .base import VectorDistance

_KNOWN = BLOCKS | SIZE_BLOCKS


@dataclass(frozen=True)
class Signature(VectorDistance):
    """The Euclidean distance between `EgoSignature` rows, with its settings.

    Parameters
    ----------
    blocks, size, node_features
        As in `EgoSignature`.
    version : int, default=1
        The edition of the blocks' formulas, which saved indexes record.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> rings = [nx.cycle_graph(10), nx.cycle_graph(100)]
    >>> ee.pairwise_distances(rings, metric=ee.distances.Signature(["strength", "size"])).round(2)
    array([[0.  , 0.23],
           [0.23, 0.  ]])
    """

    blocks: Any = None
    size: bool = False
    node_features: Mapping[str, Callable[[WeightedGraph], Any]] | None = field(default=None, hash=False)
    version: int = 1

    def __post_init__(self) -> None:
        given: Iterable[str] = [self.blocks] if isinstance(self.blocks, str) else self.blocks
        names = [*(BLOCKS if given is None else given), *(SIZE_BLOCKS if self.size else ())]
        object.__setattr__(self, "blocks", tuple(dict.fromkeys(choice("block", name, _KNOWN) for name in names)))
        object.__setattr__(self, "size", bool(self.size))
        own = self.node_features or {}
        if not isinstance(own, Mapping) or not all(map(callable, own.values())):
            raise WrongTypeError("node_features must map names to functions of a graph, as in {'rank': function}.")
        if clash := [name for name in own if name in _KNOWN]:
            raise EgoEmbedError(f"the node feature {show(clash[0])} has the name of a block. Rename it.")
        if not (self.blocks or own):
            raise EgoEmbedError("the signature has no blocks. Choose at least one.")
        if self.version != 1:
            raise EgoEmbedError(f"signature version {show(self.version)} is unknown. Upgrade egoembed.")

    def _layout(self) -> dict[str, Block]:
        """The blocks of a row, in order."""
        own = {
            name: Block(f"your node feature {name!r}", 1.0, "nodes", lambda g: 0.0, lambda g: np.arange(g.n_nodes))
            for name in self.node_features or ()
        }
        return {name: _KNOWN[name] for name in self.blocks} | own

    @property
    def width(self) -> int:
        """Columns of a row."""
        return sum(1 if block.over == "graph" else SLICES for block in self._layout().values())

    def _names(self) -> list[str]:
        names = []
        for name, block in self._layout().items():
            names += [name] if block.over == "graph" else [f"{name}_q{i:02}" for i in range(SLICES)]
        return names

    def _values(self, graph: WeightedGraph, measured: Measured) -> Iterator[tuple[Block, Any]]:
        own = self.node_features or {}
        for name, block in self._layout().items():
            yield block, _own_values(name, own[name], graph) if name in own else block.values(measured)

    def _row(self, graph: WeightedGraph, threads: int = 1) -> Array:
        values = self._values(graph, Measured(csr_of(graph), threads))
        return np.concatenate([block_columns(block, each) for block, each in values])

    def _settings(self) -> dict[str, Any]:
        if self.node_features:
            raise EgoEmbedError(
                "a signature with your own node_features cannot be saved, since a saved index holds no code. "
                "Drop them, or keep the rows of EgoSignature instead."
            )
        return {"blocks": list(self.blocks), "size": self.size, "version": self.version}


def block_columns(block: Block, values: Any) -> Array:
    """One number, or quantile slices whose distance approximates the 2-Wasserstein distance."""
    if block.over == "graph":
        return np.array([block.scale * values])
    return slice_means(np.sort(values)) * (block.scale / SLICES**0.5)


def _own_values(name: str, function: Callable[[WeightedGraph], Any], graph: WeightedGraph) -> Array:
    given = function(graph)
    try:
        values = np.array([given[node] for node in graph.nodes] if hasattr(given, "keys") else given, float)
    except (KeyError, TypeError, ValueError):
        values = np.empty(0)
    if values.shape != (graph.n_nodes,) or not np.isfinite(values).all():
        raise EgoEmbedError(
            f"the node feature {name!r} did not give one finite number for each of the {graph.n_nodes} nodes. "
            "Return an array in the order of graph.nodes, or a dict by node."
        )
    return values

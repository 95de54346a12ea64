"""A row for each graph that ignores its size and density."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._features.blocks import Block
from ..._features.signature_blocks import EDITIONS
from ..._graph.core import WeightedGraph
from ..._graph.policy import Uses
from ..._support.checks import Array
from ..._support.errors import EgoEmbedError, WrongTypeError, show
from ..._support.public import public
from .blockwise import BlockDistance


@public("egoembed.distances")
@dataclass(frozen=True)
class Signature(BlockDistance):
    """The Euclidean distance between `EgoSignature` rows, with its settings.

    Parameters
    ----------
    blocks : sequence of str, optional
        Which to use of the distributions "strength", "weight", "clustering" and "neighbor_degree"
        (64 quantile slices each) and the numbers "weight_spread", "triangle_weight",
        "excess_clustering", "hubs", "assortativity", "edge_coupling" and "node_coupling". By
        default, all of them.
    size : bool, default=False
        Add the blocks "size" and "density", for collections in which these matter.
    node_features : dict of callables, optional
        Your own features by name. Each takes a `WeightedGraph` and returns an array or dict with a
        number for each node, whose distribution becomes a block. Values are used as given: aim for
        0 to 1.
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

    blocks: str | Sequence[str] | None = None
    size: bool = False
    node_features: Mapping[str, Callable[[WeightedGraph], Any]] | None = field(
        default=None, hash=False
    )
    version: int = 1

    id = "signature"

    def __post_init__(self) -> None:
        chosen = self._chosen("shape" if self.blocks is None else self.blocks)
        object.__setattr__(
            self, "blocks", self._chosen([*chosen, "extent"]) if self.size else chosen
        )
        object.__setattr__(self, "size", bool(self.size))
        own = self.node_features or {}
        if not isinstance(own, Mapping) or not all(map(callable, own.values())):
            raise WrongTypeError(
                "node_features must map names to functions of a graph, as in {'rank': function}."
            )
        if clash := [name for name in own if name in self._table().blocks]:
            raise EgoEmbedError(
                f"the node feature {show(clash[0])} has the name of a block. Rename it."
            )
        if not (self.blocks or own):
            raise EgoEmbedError("the signature has no blocks. Choose at least one.")

    @property
    def uses(self) -> Uses:  # type: ignore[override]
        """Your own node features may read the nodes' attributes."""
        return ("node_labels",) if self.node_features else ()

    def _editions(self) -> Any:
        return EDITIONS

    def _changed(self, settings: dict[str, Any]) -> dict[str, Any]:
        added = self._chosen("extent") if self.size else ()
        return (
            self.get_params()
            | {"blocks": [name for name in self.blocks or () if name not in added]}
            | settings
        )

    def _layout(self) -> dict[str, Block]:
        """The blocks of a row, in order."""
        own = {
            name: Block(
                f"your node feature {name!r}",
                1.0,
                "nodes",
                lambda g: 0.0,
                lambda g: np.arange(g.n_nodes),
            )
            for name in self.node_features or ()
        }
        return super()._layout() | own

    def _values(self, graph: WeightedGraph, measured: Any) -> Iterator[tuple[Block, Any]]:
        own = self.node_features or {}
        for name, block in self._layout().items():
            yield (
                block,
                _own_values(name, own[name], graph) if name in own else block.values(measured),
            )

    def _settings(self) -> dict[str, Any]:
        if self.node_features:
            raise EgoEmbedError(
                "a signature with your own node_features cannot be saved, since a saved index "
                "holds no code. Drop them, or keep the rows of EgoSignature instead."
            )
        return {"blocks": list(self.blocks or ()), "size": self.size, "version": self.version}


def _own_values(name: str, function: Callable[[WeightedGraph], Any], graph: WeightedGraph) -> Array:
    given = function(graph)
    try:
        values = np.array(
            [given[node] for node in graph.nodes] if hasattr(given, "keys") else given, float
        )
    except (KeyError, TypeError, ValueError):
        values = np.empty(0)
    if values.shape != (graph.n_nodes,) or not np.isfinite(values).all():
        raise EgoEmbedError(
            f"the node feature {name!r} did not give one finite number for each of the "
            f"{graph.n_nodes} nodes. Return an array in the order of graph.nodes, or a dict by "
            "node."
        )
    return values

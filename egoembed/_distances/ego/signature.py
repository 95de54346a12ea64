"""A row for each graph that ignores its size and density."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..._graph.core import WeightedGraph
from ..._graph.policy import Uses
from ..._support.errors import EgoEmbedError, WrongTypeError, show
from ..._support.pickles import public
from ..base import BuiltIn
from .blockwise import BlockRows, chosen_blocks, edition


@public("egoembed.distances", versioned=False)
@dataclass(frozen=True)
class Signature(BuiltIn):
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
        table = edition("signature", self.version)
        blocks = chosen_blocks(table, "shape" if self.blocks is None else self.blocks)
        if self.size:
            blocks = chosen_blocks(table, [*blocks, "extent"])
        own = self.node_features or {}
        if not isinstance(own, Mapping) or not all(map(callable, own.values())):
            raise WrongTypeError(
                "node_features must map names to functions of a graph, as in {'rank': function}."
            )
        if clash := [name for name in own if name in table.blocks]:
            raise EgoEmbedError(
                f"the node feature {show(clash[0])} has the name of a block. Rename it."
            )
        if not (blocks or own):
            raise EgoEmbedError("the signature has no blocks. Choose at least one.")
        object.__setattr__(self, "blocks", blocks)
        object.__setattr__(self, "size", bool(self.size))

    @property
    def uses(self) -> Uses:  # type: ignore[override]
        """Your own node features may read the nodes' attributes."""
        return ("node_labels",) if self.node_features else ()

    def _changed(self, settings: dict[str, Any]) -> dict[str, Any]:
        """The blocks that `size` has added must go again if it is turned off."""
        added = edition("signature", self.version).families["extent"] if self.size else ()
        blocks = [name for name in self.blocks or () if name not in added]
        return self.get_params() | {"blocks": blocks} | settings

    def _engine(self) -> BlockRows:
        settings = {"blocks": list(self.blocks or ()), "size": self.size, "version": self.version}
        return BlockRows("signature", settings, self.uses, self.node_features)

    @property
    def width(self) -> int:
        """The number of columns of a row."""
        return self._engine().n_columns()

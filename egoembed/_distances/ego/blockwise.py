"""The signature and the profile: rows of named blocks, from two tables of these."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ..._collections.stream import each_graph
from ..._features import profile_blocks, signature_blocks
from ..._features.blocks import Block, Table
from ..._graph.batch import Batch
from ..._graph.core import WeightedGraph
from ..._graph.policy import Uses
from ..._support.checks import Array, choice
from ..._support.errors import EgoEmbedError, NewerVersionError, WrongTypeError, show
from ..._support.pickles import public
from ..._support.segments import Segments, Which
from ..base import Feature, Findings, RowDistance, Values
from ..summaries import Summaries, Summary

NodeFunction = Callable[[WeightedGraph], Any]

EDITIONS = {"signature": signature_blocks.EDITIONS, "profile": profile_blocks.EDITIONS}
_MOST_EDGE_VALUES = 4096
_NEGLIGIBLE = 1e-12
_SAME_IF_UNDIRECTED = {
    "out_strength": "strength",
    "in_strength": "strength",
    "out_degree": "relative_degree",
    "in_degree": "relative_degree",
}


def edition(title: str, version: int) -> Table:
    """One edition of the table of the "signature" or the "profile"."""
    if version not in EDITIONS[title]:
        raise NewerVersionError(
            f"{title} version {show(version)} is newer than those known here. Upgrade egoembed."
        )
    return EDITIONS[title][version]


def chosen_blocks(table: Table, names: str | Iterable[str]) -> tuple[str, ...]:
    """The blocks that these names of blocks or families stand for, each once."""
    known = dict.fromkeys([*table.families, *table.blocks])
    names = [names] if isinstance(names, str) else names
    checked = [
        name if isinstance(name, str) and name in known else choice("block", name, known)
        for name in names
    ]
    blocks = (block for name in checked for block in table.families.get(name, [name]))
    return tuple(dict.fromkeys(blocks))


class BlockDistance(RowDistance):
    """A row is made of the chosen blocks of a table, and then of the user's own node features."""

    blocks: Any
    version: int

    @property
    def table(self) -> Table:
        """The edition of the table of blocks."""
        return edition(self.display_name, self.version)

    @property
    def layout(self) -> dict[str, Block]:
        """The blocks of a row, in order."""
        known = self.table.blocks
        own = {
            name: Block(f"your node feature {name!r}", "nodes", np.asarray)
            for name in self._own_features()
        }
        return {name: known[name] for name in self.blocks} | own

    @property
    def columns(self) -> Segments:
        """The columns of each block."""
        return Segments.of_sizes(map(self.table.width, self.layout.values()))

    @property
    def width(self) -> int:
        """The number of columns of a row."""
        return self.columns.total

    def _own_features(self) -> Mapping[str, NodeFunction]:
        """The user's own node features by name, whose blocks end the row."""
        return {}

    def n_columns(self) -> int:
        return self.width

    def column_names(self) -> list[str]:
        names: list[str] = []
        for name, block in self.layout.items():
            slices = [f"{name}_q{i:02}" for i in range(self.table.n_slices)]
            names += [name] if block.over == "graph" else slices
        return names

    def _values(self, name: str, measured: Any, batch: Batch, members: Which) -> Array:
        """A block's value for each graph, node or edge of some of a batch's graphs."""
        if name in self.table.blocks:
            return self.table.blocks[name].values(measured)
        own = partial(_own_values, name, self._own_features()[name])
        return np.concatenate(each_graph(own, batch.take(members), 1))

    def describe(self, graph: WeightedGraph) -> Any:
        """Reduce one graph to what `explain` needs: the values of its features.

        Parameters
        ----------
        graph : WeightedGraph
            A graph that was converted to suit the distance's `uses`.
        """
        return self.describe_batch(self._batch_of(graph))[0]

    def embed_batch(self, batch: Batch, threads: int = 1) -> Array:
        """A row for each graph, in which a block that does not apply to it stays 0."""
        rows = np.zeros((len(batch), self.n_columns()))
        for members, measured in self.table.measure(batch, threads):
            own_rows = rows[members]
            for (name, block), column in zip(self.layout.items(), self.columns.starts, strict=True):
                if block.applies(measured):
                    values = self._values(name, measured, batch, members)
                    self.table.pool(block, measured, values, own_rows, column)
            if not isinstance(members, slice):  # then `own_rows` was a copy
                rows[members] = own_rows
        return rows

    def describe_batch(
        self, batch: Batch, threads: int = 1
    ) -> list[dict[str, tuple[Values, Array]]]:
        """For each graph, each block's values and its columns."""
        described: list[dict[str, tuple[Values, Array]]] = [{} for _ in range(len(batch))]
        for members, measured in self.table.measure(batch, threads):
            graphs = np.arange(len(batch))[members]
            for name, block in self.layout.items():
                columns = np.zeros((len(graphs), self.table.width(block)))
                if block.applies(measured):
                    values = self._values(name, measured, batch, members)
                    self.table.pool(block, measured, values, columns, 0)
                elif block.over == "graph":
                    values = np.zeros(len(graphs))
                else:
                    values = np.zeros(getattr(measured, block.over).total)
                split = _values_by_graph(block, measured, block.transform.inverse(values))
                for graph, own_values, own_columns in zip(graphs, split, columns, strict=True):
                    described[graph][name] = own_values, own_columns
        return described

    def explain(self, a: list[Any], b: list[Any]) -> Findings:
        """Return each block's part of the squared distance between two sides' mean rows.

        Parameters
        ----------
        a, b : list
            What `describe` gave for each graph of the two sides.
        """
        features = []
        for name in self.layout:
            sides = [list(zip(*(each[name] for each in side), strict=True)) for side in (a, b)]
            (values_a, columns_a), (values_b, columns_b) = sides
            gaps = np.mean(columns_a, axis=0) - np.mean(columns_b, axis=0)
            features.append(self._feature(name, gaps, [list(values_a), list(values_b)]))
        return self._findings(features)

    def contrast(self, a: Summaries, b: Summaries) -> Findings:
        """The findings from rows, in which the quantile slices stand for a graph's values."""
        sides = a.table("row"), b.table("row")
        gaps = sides[0].mean(axis=0) - sides[1].mean(axis=0)
        features = []
        for (name, block), own in zip(self.layout.items(), self.columns.slices(), strict=True):
            scale = block.scale / self.table.width(block) ** 0.5
            slices = [block.transform.inverse(side[:, own].ravel() / scale) for side in sides]
            features.append(self._feature(name, gaps[own], [[Values(x, None, x)] for x in slices]))
        return self._findings(features)

    def _feature(self, name: str, gaps: Array, values: list[list[Values]]) -> Feature:
        """One block's distance and part, from the `gaps` between two sides' mean columns."""
        block = self.layout[name]
        distance = float(np.linalg.norm(gaps))
        distance = distance if distance > _NEGLIGIBLE else 0.0
        return Feature(name, block.meaning, block.over, distance, distance**2, None, values)

    def _findings(self, features: list[Feature]) -> Findings:
        """Leave out the blocks that do not apply, and add those that repeat another to that one."""
        total = sum(feature.part for feature in features) ** 0.5
        layout = self.layout
        kept: dict[str, Feature] = {}
        for feature in features:
            block = layout[feature.name]
            values = _all_values(feature)
            twin = kept.get(_SAME_IF_UNDIRECTED.get(feature.name, ""))
            if twin and np.allclose(values, _all_values(twin)):
                part = twin.part + feature.part
                kept[twin.name] = twin._replace(distance=part**0.5, part=part)
            elif values.any() or not block.needs:
                kept[feature.name] = feature._replace(name=block.title or feature.name)
        return Findings(total, list(kept.values()))

    def feature_parts(self, summary: Summary, references: list[Summary]) -> dict[str, float]:
        """Each block's part of the squared distance from the references' median row."""
        gaps = summary["row"] - np.median([each["row"] for each in references], axis=0)
        return dict(zip(self.layout, self.columns.sum(gaps**2).tolist(), strict=True))


def _all_values(feature: Feature) -> Array:
    """A feature's values in all graphs of both sides, end to end."""
    return np.concatenate([graph.values for side in feature.values for graph in side])


def _values_by_graph(block: Block, measured: Any, values: Array) -> list[Values]:
    """Each graph's values that count. Those of very many edges are thinned to quantiles."""
    if block.over == "graph":
        return [Values(value, None, value) for value in values.astype(float).reshape(-1, 1)]
    counted = block.selection(measured)
    values = values[counted.places]
    parts = counted.segments.slices()
    if block.over == "nodes":
        places = counted.positions() - counted.segments.spread(measured.nodes.starts)
        return [Values(values[own], places[own], values[own]) for own in parts]
    levels = (np.arange(_MOST_EDGE_VALUES) + 0.5) / _MOST_EDGE_VALUES
    split = [values[own] for own in parts]
    thinned = [np.quantile(own, levels) if len(own) > len(levels) else own for own in split]
    return [Values(own, None, own) for own in thinned]


def _own_values(name: str, function: NodeFunction, graph: WeightedGraph, threads: int) -> Array:
    """What a user's node feature gives for a graph, as one finite float for each node."""
    given = function(graph)
    try:
        listed = [given[node] for node in graph.nodes] if hasattr(given, "keys") else given
        values = np.array(listed, float)
    except (KeyError, TypeError, ValueError):
        values = np.empty(0)
    if values.shape != (graph.n_nodes,) or not np.isfinite(values).all():
        raise EgoEmbedError(
            f"the node feature {name!r} did not give one finite number for each of the "
            f"{graph.n_nodes} nodes. Return an array in the order of graph.nodes, or a dict by "
            "node."
        )
    return values


@public("egoembed.distances", versioned=False)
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

    @property
    def is_slow(self) -> bool:  # type: ignore[override]
        return bool(self.node_features)

    def _own_features(self) -> Mapping[str, Callable[[WeightedGraph], Any]]:
        return self.node_features or {}

    def saved_settings(self) -> dict[str, Any]:
        if self.node_features:
            raise EgoEmbedError(
                "a signature with your own node_features cannot be saved, since a saved index "
                "holds no code. Drop them, or keep the rows of EgoSignature instead."
            )
        return {"blocks": list(self.blocks or ()), "size": self.size, "version": self.version}


@public("egoembed.distances", versioned=False)
@dataclass(frozen=True)
class Profile(BlockDistance):
    """The Euclidean distance between `EgoProfile` rows, with its settings.

    Parameters
    ----------
    blocks : str or sequence of str, optional
        Names of blocks, or of the families "size", "topology", "weights", "direction", "sign",
        "sides" and "continuous". By default, all blocks.
    version : int, default=1
        The edition of the blocks' formulas and scales, which saved indexes record.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> star = nx.DiGraph([(0, 1), (0, 2), (0, 3)])
    >>> ee.pairwise_distances([star], [star.reverse()], metric=ee.distances.Profile("topology"))
    array([[0.]])
    """

    blocks: str | Sequence[str] | None = None
    version: int = 1

    id = "profile"
    uses = ("direction", "sign", "sides")

    def __post_init__(self) -> None:
        table = edition("profile", self.version)
        blocks = chosen_blocks(table, table.blocks if self.blocks is None else self.blocks)
        if not blocks:
            raise EgoEmbedError("the profile has no blocks. Choose at least one.")
        object.__setattr__(self, "blocks", blocks)

"""Blocks of nodes, such as a brain's subnetworks, and the mean weights within and between them."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from .._distances.shared_nodes.pairs import PairSpace
from .._graph import columns
from .._graph.core import WeightedGraph
from .._io.study_table import read_study_table
from .._support.checks import Array
from .._support.errors import EgoEmbedError, WrongTypeError, listing, show
from ._columns import Columns

BlockOfNode: TypeAlias = Mapping[Any, Hashable] | pd.Series

_NODE_TITLES = ("node", "id", "name")
_MOST_PARTS = 500  # edges by which the variances are judged


class Blocks(NamedTuple):
    """The blocks' names in the order in which they were given, and each node's place among them."""

    names: list[Hashable]
    codes: Array

    @classmethod
    def of(cls, blocks: object, nodes: Sequence[Hashable]) -> "Blocks":
        """Look up the block of each node.

        The key 7 also serves for the node "7", and the reverse.
        """
        if not isinstance(blocks, Mapping | pd.Series):
            raise WrongTypeError(
                f"blocks must map each node to its block, and {show(blocks)} does not. Pass a "
                "dict or a Series, such as dict(zip(nodes, names))."
            )
        by_node = _one_block_each(blocks.items())
        by_text = {str(node): block for node, block in by_node.items()}
        found = [by_node.get(node, by_text.get(str(node))) for node in nodes]
        missing = [node for node, block in zip(nodes, found, strict=True) if block is None]
        if missing:
            raise EgoEmbedError(
                f"{len(missing):,} of {len(nodes):,} nodes have no block: {listing(missing)}. Give "
                "each a block, such as 'other'."
            )
        used = set(found)
        names = [block for block in dict.fromkeys(by_node.values()) if block in used]
        code_of = {block: code for code, block in enumerate(names)}
        return cls(names, np.array([code_of[block] for block in found]))


def _one_block_each(pairs: Iterable[tuple[Hashable, Any]]) -> dict[Hashable, Hashable]:
    """Collect pairs of a node and its block, without those whose block is a missing value."""
    by_node: dict[Hashable, Hashable] = {}
    for node, block in pairs:
        if not isinstance(block, Hashable):
            raise WrongTypeError(
                f"blocks must map each node to the name of one block, but {show(node)} has "
                f"{show(block)}."
            )
        if pd.isna(block) is True:
            continue
        if by_node.setdefault(node, block) != block:
            raise EgoEmbedError(
                f"node {show(node)} is in two blocks, {show(by_node[node])} and {show(block)}. "
                "Give it one."
            )
    return by_node


def attribute_of(graph: WeightedGraph, name: Hashable) -> pd.Series:
    """The node attribute that names the blocks."""
    attributes = graph.node_data
    if name not in attributes:
        known = listing(attributes.columns) or "none"
        raise EgoEmbedError(
            f"its nodes have no attribute {show(name)} (they have {known}). Name one that every "
            "graph has, or give each node's block in a dict or a table."
        )
    return attributes[name]


def united_attribute(attributes: Iterable[pd.Series]) -> pd.Series:
    """Each distinct pair of a node and a value that any graph has."""
    united = pd.concat(attributes)
    pairs = pd.DataFrame({"node": united.index.to_numpy(), "value": united.astype(str).to_numpy()})
    return united[~pairs.duplicated().to_numpy()]


def block_means(
    weights: sparse.csr_array,
    space: PairSpace,
    blocks: Blocks,
    sides: Array | None,
    is_measured: Array,
) -> Columns:
    """Each graph's mean weight over the pairs of nodes that each pair of blocks holds.

    `weights` has a column for each pair of the space. A pair without an edge counts as 0. A mean is
    NaN in a graph that measured no node of one of its blocks.
    """
    n_blocks = len(blocks.names)
    n_pairs = _count_pairs(blocks, sides, space.folded)
    if np.equal(*space.ends()).any():  # Each node's loop is a pair too.
        n_pairs += np.diag(np.bincount(blocks.codes))
    tails, heads = (blocks.codes[ends] for ends in space.ends())
    if space.folded:
        tails, heads = np.sort([tails, heads], axis=0)
    cells = tails * n_blocks + heads
    shares = 1 / n_pairs[tails, heads]
    shape = len(cells), n_pairs.size
    averaging = sparse.csr_array((shares, (np.arange(len(cells)), cells)), shape=shape)
    means = (weights @ averaging)[:, np.flatnonzero(n_pairs)].toarray()

    sources, targets = np.nonzero(n_pairs)
    has_block = is_measured @ (blocks.codes[:, None] == np.arange(n_blocks))
    means[~(has_block[:, sources] & has_block[:, targets])] = np.nan
    names = np.fromiter(blocks.names, object, n_blocks)
    places = {"source": names[sources], "target": names[targets]}
    some_edges = weights[:, :: math.ceil(len(cells) / _MOST_PARTS)].toarray()
    return Columns(means, places, "pairs of blocks", (sources, targets), some_edges)


def _count_pairs(blocks: Blocks, sides: Array | None, undirected: bool) -> Array:
    """How many edges each pair of blocks could hold. In a two-mode graph, those join the sides."""
    sizes = np.bincount(blocks.codes)
    if sides is None:
        n_pairs = np.outer(sizes, sizes) - np.diag(sizes)
    else:
        second_side = np.bincount(blocks.codes[sides], minlength=len(sizes))
        one_way = np.outer(sizes - second_side, second_side)
        n_pairs = one_way + one_way.T
    if undirected:
        return np.triu(n_pairs, 1) + np.diag(n_pairs.diagonal() // 2)
    return n_pairs


def read_blocks(path: str, block_column: str | None = None) -> pd.Series:
    """Each node's block, from a table with the columns node and block, or with only two."""
    table = read_study_table(path)
    titles = list(table.columns)
    node = titles[columns.find_first(titles, _NODE_TITLES) or 0]
    others = [title for title in titles if title != node]
    block = columns.find_column(block_column or "block", others)
    if block is None and (block_column or len(others) != 1):
        raise EgoEmbedError(
            f"{path}: cannot find the nodes' names and their blocks among the columns "
            f"{listing(titles)}. Choose with --block-column."
        )
    return table.set_index(node)[block or others[0]]

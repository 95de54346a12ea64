"""The mean of many graphs."""

from itertools import chain

import numpy as np
from scipy import sparse

from .._graph.batch import Batch
from .._graph.build import build, conformed
from .._graph.core import WeightedGraph, check_bare_sizes, check_distinct
from .._graph.data import Attributes
from .._graph.node_names import NodePlaces, united_nodes
from .._graph.policy import Policy
from .._graph.records import Records
from .._graph.typed_columns import categories
from .._support.checks import Array
from .._support.errors import EgoEmbedError


def mean_graph(batch: Batch, min_share: float) -> WeightedGraph:
    """The mean weights over the united nodes, on the pairs that `min_share` of the graphs join."""
    places, nodes = _united_nodes(batch)
    node_data = _agreed_attributes(batch, places)
    is_bare = all(traits.bare for traits in batch.traits)
    if is_bare and "side" in batch.node_data.columns and "side" not in node_data.columns:
        raise EgoEmbedError(
            "two-mode matrices without labels differ in shape, so their nodes cannot be matched. "
            "Label the rows and columns (a DataFrame)."
        )
    if "side" in node_data.columns:  # a two-mode graph has its rows first
        order = np.argsort(node_data.columns["side"].values == 1, kind="stable")
        places = np.argsort(order)[places]
        nodes = nodes[order]
        node_data = node_data.take(order)
    batch = batch.with_diagonal()
    pairs = places[batch.csr.rows()], places[batch.csr.indices]
    shape = len(nodes), len(nodes)
    means = sparse.csr_array((batch.csr.data / len(batch), pairs), shape)
    counts = sparse.csr_array((np.ones(len(batch.csr.data)), pairs), shape)
    means.data[counts.data < min_share * len(batch) - 1e-9] = 0
    directed = bool(batch.directed.any())
    entries = (means if directed else sparse.triu(means)).tocoo()
    records = Records(
        range(len(nodes)) if is_bare else nodes.tolist(),
        entries.row,
        entries.col,
        entries.data,
        "directed" if directed else "undirected",
        node_data=node_data,
        bare=is_bare,
    )
    return conformed(
        Batch.of([build(records, Policy(), "mean")]), Policy(keeps_constant_loops=True)
    ).graph(0)


def _united_nodes(batch: Batch) -> tuple[Array, Array]:
    """The place of each node among the distinct labels, and those labels."""
    check_bare_sizes(
        {
            len(nodes)
            for nodes, traits in zip(batch.labels, batch.traits, strict=True)
            if traits.bare
        },
        "compare them without matching nodes",
    )
    labels = chain.from_iterable(batch.labels)
    united = united_nodes(map(tuple, batch.labels))
    places = np.fromiter(map(NodePlaces(united).__getitem__, labels), np.int64)
    nodes = np.fromiter(united, object, len(united))
    ordered = batch.nodes.sorted(places)
    is_repeat = (np.diff(ordered) == 0) & (np.diff(batch.nodes.owners) == 0)
    if is_repeat.any():
        graph = batch.nodes.owner_of(int(is_repeat.argmax()))
        with batch.about(graph):
            check_distinct(batch.labels[graph], "the mean matches nodes by their labels")
    return places, nodes


def _agreed_attributes(batch: Batch, places: Array) -> Attributes:
    """The attributes for which every node has one value in all graphs."""
    _, firsts = np.unique(places, return_index=True)
    agreed = []
    for key in batch.node_data.columns:
        codes = categories(batch.node_data, [key], batch.nodes.total).codes
        if (codes == codes[firsts][places]).all():
            agreed.append(key)
    return batch.node_data.only(tuple(agreed)).take(firsts)

"""The mean of many graphs."""

from itertools import chain

import numpy as np
import pandas as pd
from scipy import sparse

from .._graph.batch import Batch
from .._graph.core import Csr, Traits, WeightedGraph, assemble, check_bare_sizes, check_distinct
from .._graph.data import Attributes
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
    pairs = places[batch.csr.rows()], places[batch.csr.indices]
    shape = len(nodes), len(nodes)
    means = sparse.csr_array((batch.csr.data / len(batch), pairs), shape)
    counts = sparse.csr_array((np.ones(len(batch.csr.data)), pairs), shape)
    means.data[counts.data < min_share * len(batch) - 1e-9] = 0
    directed = bool(batch.directed.any())
    if not directed:  # the two triangles may have been added up in different orders
        upper = sparse.triu(means, format="csr")
        means = upper + upper.T
    csr = Csr.of(means)
    traits = Traits(directed, signed=bool(csr.data.min(initial=0) < 0), bare=is_bare)
    return assemble(csr, None if is_bare else nodes.tolist(), "mean", None, node_data, traits)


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
    labels = np.fromiter(chain.from_iterable(batch.labels), object, batch.nodes.total)
    places, nodes = pd.factorize(labels, use_na_sentinel=False)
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

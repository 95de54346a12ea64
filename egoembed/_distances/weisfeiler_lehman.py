"""The distance between the counts of labelled neighbourhoods."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .._features.neighbourhoods import neighbourhoods
from .._graph.batch import Batch
from .._graph.data import Attributes, Names, as_keys, columns_called
from .._graph.policy import Uses
from .._support.checks import Array
from .._support.errors import listing, notice, show
from .._support.pickles import public
from .._support.segments import Segments
from .base import Storable
from .euclidean import euclidean_from_products, products
from .summaries import Summaries


@public("egoembed.distances", versioned=False)
@dataclass(frozen=True)
class WeisfeilerLehman(Storable):
    """The Hellinger distance between two graphs' counts of labelled neighbourhoods, from 0 to 1.

    A neighbourhood is what a node sees within up to four steps: the categories of nodes and edges,
    directions and signs, but not weights. These are the view "labels" of `GraphClassifier`.

    Parameters
    ----------
    node_labels : hashable or list of them, optional
        The node attributes that hold categories, such as an atom's element.
    edge_labels : hashable or list of them, optional
        The edge attributes that hold categories, such as a bond's type.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> chains = [nx.path_graph(3) for _ in range(3)]
    >>> for chain, atoms in zip(chains, ["CCO", "OCC", "COC"]):
    ...     nx.set_node_attributes(chain, dict(enumerate(atoms)), "element")
    >>> metric = ee.distances.WeisfeilerLehman("element")
    >>> ee.pairwise_distances(chains[:1], chains[1:], metric=metric).round(2)
    array([[0.  , 0.89]])
    """

    node_labels: Names | None = None
    edge_labels: Names | None = None

    id = "weisfeiler-lehman"
    tile = (1024, 4096)
    is_slow = False

    def __post_init__(self) -> None:
        for setting in ("node_labels", "edge_labels"):
            if isinstance(names := getattr(self, setting), list):
                object.__setattr__(self, setting, tuple(names))

    @property
    def uses(self) -> Uses:  # type: ignore[override]
        """Direction and signs, and the attributes that it was given."""
        given = [name for name in ("node_labels", "edge_labels") if as_keys(getattr(self, name))]
        return ("direction", "sign", *given)

    def edge_categories(self) -> tuple[Hashable, ...]:
        return as_keys(self.edge_labels)

    def summarize_batch(self, batch: Batch, threads: int = 1) -> Summaries:
        node_labels = as_keys(self.node_labels)
        _report_absent(batch, batch.node_data, batch.nodes, node_labels, "node")
        _report_absent(batch, batch.edge_data, batch.edges, self.edge_categories(), "edge")
        found = neighbourhoods(batch, node_labels, self.edge_categories())
        offsets = found.by_graph.offsets
        return Summaries({"colours": (found.colours, offsets), "roots": (found.roots, offsets)})

    def compare_batch(self, rows: Summaries, columns: Summaries, upper: bool = False) -> Array:
        """The columns of the sparse rows are the colours that occur in this block."""
        row_colours = rows.values("colours")
        colours = np.concatenate([row_colours, columns.values("colours")])
        distinct, places = np.unique(colours, return_inverse=True)
        left = _sparse_roots(rows, places[: len(row_colours)], len(distinct))
        right = _sparse_roots(columns, places[len(row_colours) :], len(distinct))
        squares = (Segments(side.indptr).sum(side.data**2) for side in (left, right))
        distances = euclidean_from_products(left, right, products(left, right), *squares)
        return np.minimum(distances / 2**0.5, 1)

    def accepts(self, summaries: Summaries) -> bool:
        colours = summaries.segments("colours").offsets
        roots = summaries.segments("roots").offsets
        return super().accepts(summaries) and np.array_equal(colours, roots)


def _sparse_roots(summaries: Summaries, places: Array, n_colours: int) -> sparse.csr_array:
    """A sparse row for each graph: the roots of its colours' shares, in the columns `places`."""
    roots, offsets = summaries.fields["roots"]
    return sparse.csr_array((roots, places, offsets), (len(summaries), n_colours))


def _report_absent(
    batch: Batch, data: Attributes, by_graph: Segments, keys: tuple[Any, ...], noun: str
) -> None:
    """Warn of graphs in which no node, or no edge, has an attribute."""
    for key in keys:
        lacking = by_graph.sizes > 0
        for name in columns_called(key, data.columns):
            lacking &= ~by_graph.any(data.columns[name].is_present())
        if lacking.any():
            advice = f"Check {noun}_labels; there is {listing(data.columns) or 'no attribute'}."
            if columns_called(key, data.columns):
                advice = "Other graphs have it. Add it here, or leave the graph out."
            with batch.about(int(lacking.argmax())):
                notice(
                    "missing labels",
                    f"no {noun} has the attribute {show(key)}, so all count as one category. "
                    f"{advice}",
                    subject=(noun, key),
                    n_more=int(lacking.sum()) - 1,
                )

"""metric="auto": graphs on shared nodes are compared on their edges, and others by profile."""

import re
from collections.abc import Hashable, Sequence
from itertools import chain
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from .._collections.stream import RunOptions, opened, whole_batch
from .._graph.batch import Batch
from .._graph.core import united_nodes
from .._support.checks import Array
from .._support.segments import Segments
from .base import Distance
from .ego.blockwise import Profile
from .euclidean import products, shares_of_weight, signed_roots
from .shared_nodes.edges import Edges
from .shared_nodes.pairs import Arcs, PairSpace, arcs_of, count_holders, hashable_labels

CHOICES = ("edge-hellinger", "edge-correlation", "profile")
USES = ("direction", "sign", "sides")
SETTLED_AFTER = 30  # graphs. An index or a monitor that has had fewer keeps them, to choose again.
_FEWEST_JUDGED = 4
_MOST_JUDGED = 300
_MOST_JUDGED_ARCS = 2_000_000
_MOST_HELD = 30_000_000  # entries and nodes. A larger collection is judged by its beginning.


class Auto(Distance):
    """Stands for a distance until `settle` has seen the graphs."""

    id: ClassVar[str] = "auto"
    uses = USES


def settle(
    distance: Distance, run: RunOptions, collections: dict[str, Any]
) -> tuple[Distance, list[Any]]:
    """Let "auto" choose a distance for some collections together. Any other passes as it is.

    Messages know the collections by their keys. They come back in a form that can be read again,
    and only very large ones are then converted twice.
    """
    if not isinstance(distance, Auto):
        return distance, list(collections.values())
    sources = {noun: opened(graphs, run) for noun, graphs in collections.items()}
    batches = [whole_batch(sources[noun], run, USES, _MOST_HELD, noun) for noun in sources]
    pairs = zip(batches, sources.values(), strict=True)
    return chosen_for(*batches), [batch if batch.places else graphs for batch, graphs in pairs]


def chosen_for(*batches: Batch) -> Distance:
    """The distance that "auto" chooses for these graphs."""
    if not _have_same_nodes(batches):
        return Profile()
    has_signs = any(batch.signed.any() for batch in batches)
    return Edges("correlation" if has_signs else "hellinger")


def _have_same_nodes(batches: Sequence[Batch]) -> bool:
    """Whether the same names stand for the same nodes. Mere numbers must show it by their edges."""
    graphs = [nodes for batch in batches for nodes in hashable_labels(batch)]
    traits = chain.from_iterable(batch.traits for batch in batches)
    bare_sizes = {len(nodes) for nodes, kind in zip(graphs, traits, strict=True) if kind.bare}
    if len(bare_sizes) > 1 or not share_their_nodes(graphs):
        return False
    if not are_numbered(united_nodes(graphs)):
        return True
    return agree_on_edges(arcs_of(Batch.joined(list(map(_sample, batches)))))


def _sample(batch: Batch) -> Batch:
    """Some graphs from the lightest to the heaviest, so that their order does not matter."""
    n_judged = np.clip(_MOST_JUDGED_ARCS * len(batch) // batch.load, _FEWEST_JUDGED, _MOST_JUDGED)
    if len(batch) <= n_judged:
        return batch
    order = np.lexsort([batch.entries.sum(batch.csr.data), batch.entries.sizes])
    return batch.take(order[np.linspace(0, len(batch) - 1, n_judged).astype(int)])


_LEAST_SHARED = 1 / 3  # of a graph's nodes, on average over the other graphs
_LEAST_SHARED_NUMBERS = 0.9  # Any two graphs whose nodes are counted share their first ones.
_NEARLY_EQUAL = 0.97
_MODERATE_AGREEMENT = 0.23
_HIGH_AGREEMENT = 0.5
_BEYOND_STRENGTHS = 0.1
_NUMBERED = re.compile(r"(?i)(?:n|v|x|node|vertex)?[ _]?(\d{1,9})|\(isolated \d+\)")


def share_their_nodes(orders: Sequence[Sequence[Hashable]]) -> bool:
    """Whether graphs with these nodes share a good part of their names, or nearly all numbers."""
    if len(orders) < 2 or has_repeated_labels(orders):
        return False
    n_holders, _, _ = count_holders(orders)
    shared = n_holders @ (n_holders - 1) / (len(orders) - 1) / n_holders.sum()
    if shared >= _LEAST_SHARED_NUMBERS:
        return True
    return bool(shared >= _LEAST_SHARED) and not are_numbered(united_nodes(orders))


def has_repeated_labels(orders: Sequence[Sequence[Hashable]]) -> bool:
    """Whether two nodes of one graph have one label."""
    distinct = {nodes for nodes in orders if not isinstance(nodes, range)}
    return any(len(set(nodes)) < len(nodes) for nodes in distinct)


def are_numbered(nodes: Sequence[Hashable]) -> bool:
    """Whether nodes are only counted, as in 0, 1, 2 or V1, V2, V3, perhaps with gaps."""
    matches = [_NUMBERED.fullmatch(str(node)) for node in nodes]
    numbers = [int(match[1] or 0) for match in matches if match]
    return len(numbers) == len(nodes) and max(numbers) <= 2 * len(nodes)


def agree_on_edges(graphs: Sequence[Arcs]) -> bool:
    """Whether graphs put their weight on the same pairs, more than independent draws of a model do.

    Models that grow a graph give its first nodes the most strength, so moderate agreement counts
    only if it goes beyond the nodes' strengths.
    """
    cosine, in_all, beyond_strengths = _agreement(graphs)
    if cosine >= _NEARLY_EQUAL or in_all >= _HIGH_AGREEMENT:
        return True
    return in_all >= _MODERATE_AGREEMENT and beyond_strengths >= _BEYOND_STRENGTHS


def _agreement(graphs: Sequence[Arcs]) -> tuple[float, float, float]:
    """The mean cosine between the graphs' Hellinger rows, and how far it lies from chance to 1.

    Chance spreads the weight evenly for the second figure, and by strengths for the third.
    """
    space = PairSpace(graphs)
    rows = space.rows(graphs)
    rows.data = signed_roots(shares_of_weight(rows.data, Segments(rows.indptr)))
    rows = rows[np.diff(rows.indptr) > 0]
    n_graphs, n_pairs = rows.shape
    n_nodes = len(space.nodes)
    if n_graphs < 2 or n_nodes < 2:
        return 0.0, 0.0, 0.0
    cosine = (np.sum(rows.sum(axis=0) ** 2) - n_graphs) / (n_graphs * (n_graphs - 1))
    totals = np.outer(rows.sum(axis=1), rows.sum(axis=1))
    evenly = totals / (n_nodes * (n_nodes - 1))
    by_strength = n_nodes / (n_nodes - 1) / np.outer(abs(rows).sum(axis=1), abs(rows).sum(axis=1))
    for ends in space.ends():
        by_node = rows @ sparse.csr_array((np.ones(n_pairs), (np.arange(n_pairs), ends)))
        by_strength *= products(by_node, by_node)

    def beyond(by_chance: Array) -> float:
        chance = by_chance[np.triu_indices(n_graphs, 1)].mean()
        return float((cosine - chance) / (1 - chance)) if chance < 1 - 1e-9 else 0.0

    return cosine, beyond(evenly), beyond(by_strength)

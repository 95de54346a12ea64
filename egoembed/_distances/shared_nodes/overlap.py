"""Whether graphs can be compared pair by pair: they share their nodes, and agree on their edges."""

from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import chain

import numpy as np

from .. import sparse_rows
from .pairs import Arcs, PairSpace


def share_their_nodes(orders: Sequence[Sequence[Hashable]]) -> bool:
    """Whether most graphs have one set of nodes, or named nodes that mostly overlap."""
    if has_repeated_labels(orders):
        return False
    sets: Counter[frozenset[Hashable]] = Counter()
    for nodes, count in Counter(orders).items():
        sets[frozenset(nodes)] += count
    half = len(orders) / 2
    if max(sets.values()) > max(half, 1):
        return True
    if sum(count for nodes, count in sets.items() if _only_numbered(nodes)) > half:
        return False
    members = Counter(chain.from_iterable(orders))
    n_graphs = np.array(list(members.values()), float)
    mean_share_in_common = n_graphs @ (n_graphs - 1) / (len(orders) - 1 or 1) / n_graphs.sum()
    return bool(mean_share_in_common >= 0.5)


def has_repeated_labels(orders: Sequence[Sequence[Hashable]]) -> bool:
    """Whether two nodes of one graph have one label."""
    distinct = {nodes for nodes in orders if not isinstance(nodes, range)}
    return any(len(set(nodes)) < len(nodes) for nodes in distinct)


def _only_numbered(nodes: frozenset[Hashable]) -> bool:
    texts = set(map(str, nodes))
    return any(texts == set(map(str, range(first, first + len(nodes)))) for first in (0, 1))


def agreement(graphs: Sequence[Arcs]) -> float:
    """How far the graphs put their weight on the same pairs: 0 by chance, and 1 for equal graphs.

    It is the mean cosine between their Hellinger rows, beyond its mean with nodes shuffled, as a
    share of what is possible.
    """
    space = PairSpace(graphs)
    rows = sparse_rows.unit_roots(space.rows(graphs))
    rows = rows[np.diff(rows.indptr) > 0]
    n_graph_pairs = rows.shape[0] * (rows.shape[0] - 1)
    if not n_graph_pairs:
        return 0.0
    cosine = (np.sum(rows.sum(axis=0) ** 2) - rows.shape[0]) / n_graph_pairs
    totals = rows.sum(axis=1)
    n_node_pairs = len(space.nodes) * (len(space.nodes) - 1)
    by_chance = (totals.sum() ** 2 - totals @ totals) / n_graph_pairs / n_node_pairs
    return float((cosine - by_chance) / (1 - by_chance)) if by_chance < 1 - 1e-9 else 0.0

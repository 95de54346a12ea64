"""Real networks that come with NetworkX, and a short tour of what can be said about them."""

import networkx as nx
import numpy as np

from .._collections.stream import RunOptions, names_of
from .._distances.base import Distance
from .._distances.matrix import distance_matrix, summarize
from .._distances.precomputed import Lookup
from .._distances.table import name_of
from .._estimators.clusters import Clustering
from .._scores.neighbours import neighbour_accuracy

_LEAST_NEIGHBOURS = 5


def real_networks() -> dict[str, nx.Graph]:
    """Four small networks. The women are linked by the events that they shared."""
    events = nx.davis_southern_women_graph()
    return {
        "karate club": nx.karate_club_graph(),
        "Les Miserables": nx.les_miserables_graph(),
        "Florentine families": nx.florentine_families_graph(),
        "Southern women": nx.bipartite.weighted_projected_graph(events, events.graph["top"]),
    }


def tour(distance: Distance, run: RunOptions) -> list[str]:
    """Sentences on the types and the origin of the egonets in two of the networks."""
    egonets = {}
    origins = []
    for origin, network in enumerate([nx.karate_club_graph(), nx.les_miserables_graph()]):
        for ego, degree in network.degree:
            if degree >= _LEAST_NEIGHBOURS:
                name = ego if isinstance(ego, str) else f"member {ego}"
                egonets[name] = network.subgraph([ego, *network[ego]]).copy()
                origins.append(origin)
    distance, infos, summaries = summarize(distance, egonets, run)
    matrix = distance_matrix(distance, summaries, None, run)
    names = names_of(infos)
    known = Lookup(matrix, name_of(distance))
    types = Clustering(known, known.summaries(), None, 0, run)
    accuracy = neighbour_accuracy(matrix, np.array(origins), np.arange(len(names)))
    return [
        f"Now take the egonets of the {len(names)} best-connected people in club and novel.",
        f"- {types.headline()} The largest is typified by {names[types.medoids[0]]}.",
        f"- An egonet's nearest neighbour tells club from novel with a balanced accuracy of "
        f"{accuracy:.2f}.",
    ]

"""Real networks that come with NetworkX, and a small study of generated ones."""

import networkx as nx

from .._graph.core import WeightedGraph
from ..datasets import make_graph


def real_networks() -> dict[str, nx.Graph]:
    """Four small networks. The women are linked by the events that they shared."""
    events = nx.davis_southern_women_graph()
    return {
        "karate club": nx.karate_club_graph(),
        "Les Miserables": nx.les_miserables_graph(),
        "Florentine families": nx.florentine_families_graph(),
        "Southern women": nx.bipartite.weighted_projected_graph(events, events.graph["top"]),
    }


def two_models() -> tuple[list[WeightedGraph], list[str]]:
    """Twenty independent draws from each of two of the paper's models, and their models."""
    models = ["ER-R"] * 20 + ["BA-R"] * 20
    graphs = [make_graph(model, 30, 0.2, random_state=seed) for seed, model in enumerate(models)]
    return graphs, models

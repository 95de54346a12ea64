"""The labelled real collections, and the published folds of the TU datasets."""

import json
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from common import DATA

import egoembed as ee

COLLECTIONS = (
    "mouse_connectomes",
    "animals_by_class",
    "animals_by_species",
    "contacts_daily",
    "contacts_hourly",
)
STUDIES = (
    "abide",
    "bikeshare",
    "dominance",
    "drama_genres",
    "hnu1",
    "novel_words",
    "transit_modes",
    "web_of_life",
    "wiod_trade",
)
ALL = COLLECTIONS + STUDIES


class Collection(NamedTuple):
    graphs: list[ee.WeightedGraph]
    labels: np.ndarray
    groups: np.ndarray | None
    same_nodes: bool

    def folded(self) -> list[ee.WeightedGraph]:
        """|W| + |W|ᵀ, for methods that take neither direction nor sign."""
        return [ee.as_graph(abs(graph.weights) + abs(graph.weights).T) for graph in self.graphs]


@cache
def load(name: str) -> Collection:
    """Read one collection.

    Node ids are shuffled where they mean nothing, since their order can leak the label.
    """
    if name in STUDIES:
        folder = DATA / "studies" / name
        about = json.loads((folder / "about.json").read_text())
    else:
        folder = DATA / "collections" / name
        about = {"same_nodes": "mouse" in name}
    is_directed = bool(about.get("directed"))
    is_two_mode = bool(about.get("bipartite"))
    table = pd.read_csv(folder / "graphs.csv")
    edges = pd.read_csv(folder / "edges.csv.gz").groupby("graph")
    if is_two_mode:
        nodes = pd.read_csv(folder / "nodes.csv.gz").sort_values("node").groupby("graph")

    rng = np.random.default_rng(0)
    options = {"directed": is_directed, "negative": "keep", "bipartite": is_two_mode}
    graphs = []
    for key, n_nodes in zip(table["graph"], table["nodes"], strict=True):
        own = edges.get_group(key)
        weights = np.zeros((n_nodes, n_nodes))
        weights[own["source"], own["target"]] = own["weight"]
        if not is_directed:
            weights = weights + weights.T
        order = np.arange(n_nodes) if about["same_nodes"] else rng.permutation(n_nodes)
        weights = weights[np.ix_(order, order)]
        if is_two_mode:
            is_second = nodes.get_group(key)["side"].to_numpy(bool)[order]
            weights = weights[np.ix_(~is_second, is_second)]
        graphs.append(ee.as_graph(weights, name=str(key), **options))
    groups = table["group"].astype(str).to_numpy(str) if "group" in table else None
    return Collection(graphs, table["label"].to_numpy(str), groups, about["same_nodes"])


def load_tu(name: str) -> tuple[list[ee.WeightedGraph], np.ndarray, np.ndarray]:
    """A TU dataset's graphs, their labels, and each one's test fold in the published split."""
    graphs = ee.read_graphs(DATA / "tu" / name)
    labels = np.array([graph.metadata["label"] for graph in graphs])
    return graphs, labels, np.loadtxt(DATA / "tu_folds" / f"{name}.txt", int)

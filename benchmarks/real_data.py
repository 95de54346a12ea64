"""The labelled real collections, and the folds on which every method is scored."""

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
    folder = DATA / ("collections" if name in COLLECTIONS else "studies") / name
    about = (
        json.loads((folder / "about.json").read_text())
        if name in STUDIES
        else {"same_nodes": "mouse" in name}
    )
    facts, edges = (pd.read_csv(folder / file) for file in ("graphs.csv", "edges.csv.gz"))
    sides = (
        pd.read_csv(folder / "nodes.csv.gz").groupby("graph") if about.get("bipartite") else None
    )
    rng, graphs, by_graph = np.random.default_rng(0), [], edges.groupby("graph")
    for key, n in zip(facts["graph"], facts["nodes"], strict=True):
        rows, W = by_graph.get_group(key), np.zeros((n, n))
        W[rows["source"], rows["target"]] = rows["weight"]
        W = W if about.get("directed") else W + W.T
        order = np.arange(n) if about["same_nodes"] else rng.permutation(n)
        W = W[np.ix_(order, order)]
        if sides is not None:
            second = sides.get_group(key).sort_values("node")["side"].to_numpy(bool)[order]
            W = W[np.ix_(~second, second)]
        options = {
            "directed": bool(about.get("directed")),
            "negative": "keep",
            "bipartite": sides is not None,
        }
        graphs.append(ee.as_graph(W, name=str(key), **options))
    groups = facts["group"].astype(str).to_numpy(str) if "group" in facts else None
    return Collection(graphs, facts["label"].to_numpy(str), groups, about["same_nodes"])


def load_tu(name: str) -> tuple[list[ee.WeightedGraph], np.ndarray, np.ndarray]:
    """A TU dataset's graphs, their labels, and each one's test fold in the published split."""
    graphs = ee.read_graphs(DATA / "tu" / name)
    return (
        graphs,
        np.array([g.metadata["label"] for g in graphs]),
        np.loadtxt(DATA / "tu_folds" / f"{name}.txt", int),
    )

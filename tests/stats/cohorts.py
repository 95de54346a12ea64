"""Simulated studies for the tests of edges, nodes and whole graphs."""

import numpy as np
from scipy.spatial.distance import pdist, squareform

import egoembed as ee


def graphs_of(rows):
    """An undirected graph for each row of weights."""
    return [ee.as_graph(squareform(row), negative="keep") for row in rows]


def classes(sizes, spreads, seed=0, n_edges=28):
    """Rows of normal weights with a mean of zero, and each row's class."""
    labels = np.repeat(range(len(sizes)), sizes)
    noise = np.random.default_rng(seed).normal(size=(len(labels), n_edges))
    return noise * np.take(spreads, labels)[:, None], labels


def edge_test(rows, labels, **settings):
    """The test of rows of weights, with its edges in the order of the columns."""
    settings = {"random_state": 0, "n_permutations": 99} | settings
    table = ee.stats.edge_test(graphs_of(rows), labels, **settings)
    return table.sort_values(["source", "target"], ignore_index=True)


def permanova(rows, labels, **settings):
    """The test of the Euclidean distances between rows."""
    settings = {"random_state": 0, "n_permutations": 99} | settings
    return ee.permutation_test(pdist(rows), labels, metric="precomputed", **settings)

"""Simulated studies for the tests of edges, nodes and whole graphs."""

import numpy as np
import pandas as pd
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


def autoregression(correlation, seed, n=60):
    """A steady series of rows, each of whose 28 columns has a deviation of 1."""
    rows = np.random.default_rng(seed).normal(size=(n, 28))
    for t in range(1, n):
        rows[t] = correlation * rows[t - 1] + (1 - correlation**2) ** 0.5 * rows[t]
    return rows


def usual_graphs(noise, scales=1, **columns):
    """A collection with a common pattern of weights, this noise about it, and a table."""
    rows = (np.linspace(15, 45, noise.shape[1]) + noise) * np.reshape(scales, (-1, 1))
    table = pd.DataFrame(columns) if columns else None
    return ee.GraphCollection(np.array([squareform(row) for row in rows]), table)

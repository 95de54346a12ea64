"""The types and the odd graphs of a collection, from one reading of it."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._collections.stream import RunOptions, names_of
from .._distances.auto import settle
from .._distances.base import Distance
from .._distances.matrix import summarize
from .._estimators.oddness import Oddness, suitable_neighbours
from .._estimators.typology import Typology, sizes_of


class Clustered(NamedTuple):
    """A row for each graph, and the types in words."""

    table: pd.DataFrame
    description: str


def cluster(
    distance: Distance, graphs: Any, run: RunOptions, n_clusters: int | None, seed: int
) -> Clustered:
    """What `GraphClusters` and `GraphOutliers` find in the same graphs."""
    distance, (graphs,) = settle(distance, run, graphs)
    infos, summaries = summarize(distance, graphs, run)
    names = names_of(infos)
    types = Typology(distance, summaries, n_clusters, seed, run)
    oddness = Oddness(distance, summaries, suitable_neighbours(len(infos)), run)
    columns = {
        "type": types.labels,
        "most_typical": np.isin(np.arange(len(infos)), types.medoids),
        "outlier_score": oddness.scores,
    }
    table = pd.DataFrame(columns, pd.Index(names, name="graph"))
    return Clustered(table, types.description(names, sizes_of(infos)))

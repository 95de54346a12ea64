"""Which graphs of a sequence stand out."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from .._distances.matrix import square_matrix
from .._distances.table import resolve
from .._run.stream import Run, names_of
from .._support.errors import EgoEmbedError
from .._support.notices import warns_once


@warns_once
def anomaly_scores(
    graphs: Any,
    *,
    metric: Any = "sum",
    past_only: bool = False,
    delta: float = 0.01,
    weight: Hashable | None = "weight",
    n_jobs: int | None = None,
    progress: bool = False,
) -> pd.Series:
    """Return each graph's mean distance to the others.

    Parameters
    ----------
    graphs : iterable of graphs or paths
    past_only : bool, default=False
        Use only the graphs before each one, so that later data never changes a score. The first is then NaN.
    metric, delta, weight, n_jobs, progress
        As in `pairwise_distances`.

    Returns
    -------
    pandas.Series
        By name, in the given order. `plot.timeline` draws it.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> days = {"Mon": nx.cycle_graph(9), "Tue": nx.star_graph(9), "Wed": nx.cycle_graph(12)}
    >>> ee.temporal.anomaly_scores(days).idxmax()
    'Tue'
    """
    tags, matrix = square_matrix(resolve(metric, delta), graphs, Run.of(weight, n_jobs, progress))
    if len(tags) < 2:
        raise EgoEmbedError("one graph has nothing to be compared with. Give at least two.")
    others = np.append(np.nan, np.arange(1, len(tags))) if past_only else len(tags) - 1
    scores = (np.tril(matrix) if past_only else matrix).sum(axis=1) / others
    return pd.Series(scores, pd.Index(names_of(tags), name="graph", tupleize_cols=False), name="score")


def local_peaks(scores: pd.Series) -> pd.Series:
    """Whether each score is above the one before and no lower than the next; the first and last can be."""
    padded = np.pad(scores.fillna(-np.inf).to_numpy(), 1, constant_values=-np.inf)
    return pd.Series((padded[1:-1] > padded[:-2]) & (padded[1:-1] >= padded[2:]), scores.index)

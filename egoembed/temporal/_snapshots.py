"""Graphs from a time-stamped edge list."""

from collections.abc import Hashable
from numbers import Real

import numpy as np
import pandas as pd

from .._graph import columns
from .._graph.convert import convert
from .._graph.core import WeightedGraph, renamed
from .._graph.policy import Directed, Policy
from .._support.checks import number
from .._support.errors import EgoEmbedError, WrongTypeError, listing
from .._support.notices import about, warns_once
from ._periods import as_dates, periods


@warns_once
def snapshots(
    edges: pd.DataFrame,
    *,
    freq: str | float = "D",
    time: Hashable | None = None,
    weight: Hashable | None = "weight",
    combine: str = "sum",
    negative: str = "error",
    directed: Directed = False,
    bipartite: bool = False,
    dayfirst: bool | None = None,
) -> list[WeightedGraph]:
    """Cut a time-stamped edge table into one graph for each period that has edges.

    Without a weight column every row weighs 1, so an edge's weight is its number of rows in the period.

    Parameters
    ----------
    edges : DataFrame
        An edge table as `as_graph` takes it, with a column of times.
    freq : str or float, default="D"
        A calendar period such as "M", "D" or "h"; or, for numeric times, a period's length in their unit.
    time : hashable, optional
        The column of times, if it is not called time, timestamp, date or the like.
    weight, combine, negative, directed, bipartite
        As in `as_graph`.
    dayfirst : bool, optional
        For dates given as ambiguous text.

    Returns
    -------
    list of WeightedGraph
        In order of time, named after their periods, each with the nodes that are active in it.

    Examples
    --------
    >>> import pandas as pd, egoembed as ee
    >>> dates = ["2024-01-05", "2024-01-09", "2024-02-01"]
    >>> calls = pd.DataFrame({"from": list("aab"), "to": list("bcc"), "date": dates})
    >>> ee.temporal.snapshots(calls, freq="M")
    [WeightedGraph('2024-01', n_nodes=3, n_edges=2), WeightedGraph('2024-02', n_nodes=2, n_edges=1)]
    """
    if not isinstance(edges, pd.DataFrame):
        raise WrongTypeError(f"edges must be a DataFrame, not {type(edges).__name__}.")
    names, policy = list(edges.columns), Policy(weight, combine, negative, directed, bipartite)
    found = [names[j] for j in columns.find(names, columns.TIME_WORDS)] if time is None else [time]
    if len(found) != 1 or found[0] not in names or edges.empty:
        raise EgoEmbedError(f"need rows and one column of times among {listing(names)}. Name it with time=.")
    stamps = edges[found[0]]
    if isinstance(freq, Real):
        if stamps.dtype.kind not in "iuf" or not np.isfinite(stamps).all():
            raise EgoEmbedError(
                f"freq={freq} needs a number in every row of {found[0]!r}. For dates, use a period such as 'D'."
            )
        keys = np.floor(stamps.to_numpy() / number("freq", freq, 0, np.inf, above=True) + 1e-9) * float(freq)
    else:
        try:
            keys = periods(as_dates(stamps, dayfirst, lambda i: f"row {edges.index[i]}"), freq)
        except EgoEmbedError as error:
            numeric = (
                " If times are plain numbers, give a period's length as freq." if stamps.dtype.kind in "iuf" else ""
            )
            raise EgoEmbedError(f"{error}{numeric}") from None
    graphs = []
    for key, rows in edges.drop(columns=found).groupby(keys):
        name = f"{key:.15g}" if isinstance(key, float) else str(key)
        with about(f"period {name}"):
            graphs.append(renamed(convert(rows, policy), name))
    return graphs

"""One self-contained HTML page about a collection."""

from __future__ import annotations

import html
from collections.abc import Hashable
from typing import Any, Literal

from numpy.typing import ArrayLike

from ..._collections.design import Design, Groups
from ..._collections.stream import RunOptions
from ..._distances.base import MetricLike
from ..._graph.typing import Graphs, PerGraph
from ..._support.errors import EgoEmbedError, captured, merged, relay, report_ignored, warns_once
from ..._support.files import PathLike, atomic
from ..._support.parallel import progress_bar
from ..._support.pickles import public
from .compared import Compared
from .labelled import LabelParts
from .page import collection_parts, comparison_parts, page_text
from .unlabelled import Survey


@public(versioned=False)
class Report(str):
    """The text of an HTML page, which a notebook displays.

    Examples
    --------
    >>> import egoembed as ee
    >>> ee.Report("<p>A page</p>")
    <Report of 13 characters; display it in a notebook, or call save(path)>
    """

    def save(self, path: PathLike) -> None:
        """Write the page atomically.

        Parameters
        ----------
        path : str or path
            The file.
        """
        with atomic(path) as stream:
            stream.write(self.encode(errors="replace"))

    def _repr_html_(self) -> str:
        style = "width: 100%; height: 50rem; border: 0"
        page = html.escape(self)
        return f'<iframe sandbox title="egoembed report" style="{style}" srcdoc="{page}"></iframe>'

    def __repr__(self) -> str:
        return f"<Report of {len(self):,} characters; display it in a notebook, or call save(path)>"


@warns_once
def report(
    graphs: Graphs | ArrayLike,
    labels: PerGraph | Literal[False] | None = None,
    *,
    title: str | None = None,
    metric: MetricLike = "auto",
    groups: Groups = "auto",
    covariates: PerGraph | None = None,
    delta: float | None = None,
    weight: Hashable | None = "auto",
    n_jobs: int | None = None,
    progress: bool = False,
) -> Report:
    """Make one HTML page about a collection of graphs. It loads and runs nothing.

    It opens with its findings. With labels, it holds the classes, the test with its covariates, a
    validated classifier and, on shared nodes, the tested edges. Then come the clusters, set against
    the table's columns, the outliers, a map, and a paragraph of methods. Each result is that of its
    own function with the defaults, but beyond 1,000 graphs there are fewer permutations and one
    repeat. For two graphs, the page is their comparison.

    Parameters
    ----------
    graphs : iterable of graphs or paths
        Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series name
        them. With ``metric="precomputed"``, it is their distance matrix.
    labels : sequence, Series, dict, column name or False, optional
        Each graph's class, or a quantity such as age. By default, it is the graph's
        ``metadata["label"]``, if there is one. False leaves that out.
    title : str, optional
        The page's heading. By default, it tells the number of graphs and their label.
    metric : str, Distance or callable, default="auto"
        The distance: a name such as "dcp", "signature", "profile" or "edge-hellinger", a
        `distances.Distance`, or a function of two graphs. With "auto", the graphs choose.
    groups : "auto", sequence, Series, dict, str or None, default="auto"
        The subject or study of each graph. A subject's graphs with one label are averaged, and one
        with several labels (before and after, say) is compared with itself. "auto" takes the column
        "group", the row of a table that graphs share, or a column such as "subject". Copies count
        as one subject, and dated graphs at regular steps as a series whose neighbours are alike.
        None asserts that all graphs are independent.
    covariates : DataFrame, Series, array, dict of columns or column names, optional
        What to adjust for, with a row for each graph. Words, pandas' categorical type and a few
        whole numbers that recur are categories, and other numbers are quantities. Residuals are
        permuted, as Freedman and Lane do.
    delta : float, optional
        The width of an ego-distance's bins, if not 0.01. With it, the metric "auto" is "dcp".
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Returns
    -------
    str
        The page. A notebook displays it, and its method ``save(path)`` writes it.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> page = ee.report([nx.cycle_graph(9), nx.star_graph(9), nx.wheel_graph(9)])
    >>> "3 networks" in page
    True
    """
    run = RunOptions.of(weight, n_jobs, progress)
    problems = []
    with captured() as notices:
        compared = Compared.read(graphs, metric, delta, run)
        if len(compared) < 2:
            raise EgoEmbedError("a report needs at least two graphs. Give more.")
        if len(compared) == 2 and compared.distance is not None:
            given = {
                "labels": labels is not None and labels is not False,
                "covariates": covariates is not None,
                "groups": groups is not None and not (isinstance(groups, str) and groups == "auto"),
            }
            report_ignored([name for name in given if given[name]], "a report on two graphs")
            parts = comparison_parts(compared, run)
        else:
            if labels is None:
                n_labelled = sum(info.metadata.get("label") is not None for info in compared.infos)
                labels = "label" if n_labelled == len(compared) else False
                if 0 < n_labelled < len(compared):
                    problems.append(
                        f"The labels were left out: only {n_labelled:,} graphs have one."
                    )
            parts = _collection_parts(compared, labels, groups, covariates, run)
    relay(notices)
    notes = [each.text for each in merged(notices)] + problems
    return Report(page_text(compared, parts, title, notes))


def _collection_parts(
    compared: Compared, labels: Any, groups: Groups, covariates: Any, run: RunOptions
) -> dict[str, Any]:
    """Run every analysis of a collection, and return what its page shows."""
    names = compared.distances.names
    design = Design.of(names, covariates=covariates, groups=groups, strict=False)
    labelled = None if labels is False else LabelParts(compared, labels, groups, covariates, run)
    with progress_bar(run.bar("Clusters and pictures"), 2) as advance:
        survey = Survey(compared, design, labelled and labelled.column)
        advance(1)
        return collection_parts(survey, labelled)

"""One self-contained HTML page about a collection."""

from __future__ import annotations

import html
from collections.abc import Hashable
from typing import Any, Literal

from numpy.typing import ArrayLike

from ..._collections.covariates import covariate_table
from ..._collections.labels import labels_in_order
from ..._collections.named_columns import GraphNames, column_if_any
from ..._collections.stream import RunOptions
from ..._distances.base import MetricLike
from ..._distances.precomputed import is_precomputed, matrix_of
from ..._distances.table import resolve
from ..._graph.typing import Graphs, PerGraph
from ..._support.errors import EgoEmbedError
from ..._support.files import PathLike, atomic
from ..._support.notices import Notice, captured, merged, relay, report_ignored, warns_once
from ..._support.pickles import public
from .compared import Compared
from .labelled import LabelParts
from .page import page_text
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
    metric: MetricLike = "dcp",
    groups: PerGraph | None = None,
    covariates: PerGraph | None = None,
    delta: float | None = None,
    weight: Hashable | None = "auto",
    n_jobs: int | None = None,
    progress: bool = False,
) -> Report:
    """Make one HTML page about a collection of graphs. It loads and runs nothing.

    It opens with its findings. Then come the types with a drawing of each, the outliers with their
    reasons, and a map. With labels, it also tells how well the distance separates the classes,
    whether they differ, and why. It ends with a paragraph of methods for a paper.

    Parameters
    ----------
    graphs : iterable of graphs or paths
        Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series name
        them. With ``metric="precomputed"``, it is their distance matrix.
    labels : sequence, Series, dict, column name or False, optional
        Each graph's class, or a quantity such as age. By default, it is the graph's
        ``metadata["label"]``, if there is one. False leaves that out.
    metric : str, Distance or callable, default="dcp"
        The distance: a name such as "dcp", "signature", "profile" or "edge-hellinger", a
        `distances.Distance`, or a function of two graphs. With "auto", the graphs choose.
    groups : sequence, Series or dict, optional
        The subject or study of each graph. If every group has one label, groups trade labels whole.
        Otherwise (before and after, say) labels are shuffled only inside each group. For graphs
        without a table, the default is their ``metadata["group"]``, if there is one.
    covariates : column names, DataFrame, Series, array or dict of columns, optional
        What the test of the labels adjusts for, as in `permutation_test`.
    delta : float, optional
        The width of an ego-distance's bins, if not 0.01. With it, the metric "auto" is "dcp".
    weight : hashable or None, default="weight"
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
    >>> "3 graphs compared" in page
    True
    """
    run = RunOptions.of(weight, n_jobs, progress)
    with captured() as notices:
        if is_precomputed(metric):
            compared = Compared(
                *matrix_of(graphs, metric, delta, run), metric="the given distances"
            )
        else:
            compared = Compared.read(resolve(metric, delta), graphs, run)
    is_plain = isinstance(compared.given_names, GraphNames)
    group_column = "group" if is_plain and not _is_named(labels, "group") else None
    return build_report(compared, notices, labels, groups, covariates, group_column)


def _is_named(labels: Any, title: str) -> bool:
    return isinstance(labels, str) and labels.casefold() == title


def build_report(
    compared: Compared,
    reading_notices: list[Notice],
    labels: Any,
    groups: Any,
    covariates: Any,
    group_column: str | None,
) -> Report:
    """The page about compared graphs. Warnings reach the caller, and also stand in the page.

    Labels and groups that are None come from the metadata "label" and `group_column`, if any.
    """
    if len(compared) < 2:
        raise EgoEmbedError("a report needs at least two graphs. Give more.")
    names = compared.given_names
    problems = []
    with captured() as notices:
        if labels is not None and labels is not False:
            labels = labels_in_order(labels, names)
        if groups is not None:
            groups = labels_in_order(groups, names, "groups")
        if covariates is not None:
            covariates = covariate_table(covariates, names)
        try:
            if labels is None:
                labels = column_if_any(compared.infos, "label")
            if labels and groups is None and group_column:
                groups = column_if_any(compared.infos, group_column)
        except EgoEmbedError as error:
            problems.append(f"The labels were not scored: {error}")
            labels = None
        labelled = LabelParts(compared, labels, groups, covariates) if labels else None
        if labelled is None:
            given = {"groups": groups, "covariates": covariates}
            idle = [name for name, value in given.items() if value is not None]
            report_ignored(idle, "a report without labels")
        survey = Survey(compared)
    notices = reading_notices + notices
    relay(notices)
    notes = [each.text for each in merged(notices)] + problems
    return Report(page_text(survey, labelled, notes))

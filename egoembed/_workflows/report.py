"""One self-contained HTML page about a collection."""

from __future__ import annotations

import html
import re
from collections.abc import Hashable, Iterator
from importlib import resources
from typing import Any, Literal

import jinja2
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import __version__
from .._collections.design import Design, Groups, is_categorical
from .._collections.stream import RunOptions, whole_batch
from .._distances.base import MetricLike
from .._estimators.clusters import LANDMARKS
from .._explain.explain import explain
from .._graph.convert import as_graph
from .._graph.policy import EVERY_USE
from .._graph.typing import Graphs, PerGraph
from .._search.nearest import nearest_in
from .._support.checks import Array
from .._support.errors import (
    EgoEmbedError,
    captured,
    merged,
    printable,
    relay,
    report_given,
    warns_once,
)
from .._support.files import PathLike, atomic
from .._support.parallel import progress_bar
from .._support.pickles import public
from ..plot import difference, network
from ..plot._maps import distance_heatmap
from .report_sections import Compared, LabelParts, Survey, graph_map, in_a_row, picture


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
    if isinstance(groups, Iterator):  # Several analyses read it.
        groups = list(groups)
    with captured() as notices:
        compared = Compared(graphs, metric, delta, RunOptions.of(weight, n_jobs, progress))
        if len(compared.names) < 2:
            raise EgoEmbedError("a report needs at least two graphs. Give more.")
        if len(compared.names) == 2 and compared.graphs is not None:
            report_given(
                "a report on two graphs",
                labels=labels is not None and labels is not False,
                covariates=covariates is not None,
                groups=groups is not None and not (isinstance(groups, str) and groups == "auto"),
            )
            parts = _comparison_parts(compared)
        else:
            parts = _collection_parts(compared, labels, groups, covariates)
    relay(notices)
    if title is not None:
        parts["title"] = title
    return Report(_page_text(compared, parts, [each.text for each in merged(notices)]))


_LISTED_NEIGHBOURS = 3
_LISTED_CHANGES = 25
_LISTED_FEATURES = 10
# The folders of an absolute path, which a page that is sent to others must not tell.
_FOLDERS = re.compile(r"(?<![\w./\\])(?:[A-Za-z]:)?[/\\]+(?:[^/\\\n]*[^/\\\s'\"(][/\\]+)+")


def _comparison_parts(compared: Compared) -> dict[str, Any]:
    """What the page on two graphs shows."""
    names = list(map(str, compared.names))
    pair = whole_batch(compared.graphs, compared.found.run, EVERY_USE)
    a, b = (as_graph(graph, name=name) for graph, name in zip(pair, names, strict=True))
    parts: dict[str, Any] = {"title": " against ".join(names)}
    try:
        why = explain(a, b, metric=compared.found.distance)
    except EgoEmbedError as error:
        found = f"{names[0]} and {names[1]} are at distance {compared.matrix[0, 1]:.4g}."
        return parts | {"findings": [found], "problems": [f"There is no explanation: {error}"]}
    sentences = why._sentences()  # noqa: SLF001
    parts["findings"] = [
        text for text in sentences if not (text.startswith("- ") or text.endswith(":"))
    ]
    if why.edges is None:
        parts["drawings"] = [picture(network, (6, 5), graph) for graph in (a, b)]
    else:
        parts["drawings"] = [picture(difference, (8.4, 6.2), a, b)]
        parts["changes"] = why.edges.head(_LISTED_CHANGES)
    if not why.is_on_edges:
        columns = ["meaning", "share", "direction", "mean_a", "mean_b"]
        parts["features"] = why.table[columns].head(_LISTED_FEATURES).reset_index()
    return parts


def _collection_parts(
    compared: Compared, labels: Any, groups: Groups, covariates: Any
) -> dict[str, Any]:
    """Run every analysis of a collection, and return what its page shows."""
    names = compared.names
    problems = []
    if labels is None:
        n_labelled = sum(own.get("label") is not None for own in compared.found.infos.metadata)
        labels = "label" if n_labelled == len(names) else False
        if 0 < n_labelled < len(names):
            problems.append(f"The labels were left out: only {n_labelled:,} graphs have one.")
    design = Design.of(compared.found.names, covariates=covariates, groups=groups, strict=False)
    table = pd.DataFrame({"graph": names})
    title = f"{len(names):,} networks"
    findings: list[Any] = []
    labelled = None
    colours = None
    if labels is not False:
        labelled = LabelParts(compared, labels, groups, covariates)
        colours = labelled.column
        table[f"{labelled.title} "] = colours  # The blank keeps it apart from our own columns.
        title += f" by {labelled.title}"
        findings += labelled.findings()
        problems += labelled.problems
    with progress_bar(compared.found.run.bar("Clusters and pictures"), 2) as advance:
        survey = Survey(compared, design, colours)
        advance(1)
        findings += [survey.cluster_finding(), survey.column_finding(), survey.outlier_finding()]
        if survey.clusters.n_clusters_ > 1:
            table["cluster"] = survey.clusters.labels_
            colours = table["cluster"].astype("category") if colours is None else colours
        if len(compared.sizes):
            table[["nodes", "edges"]] = compared.sizes
        values = None if colours is None else colours.array
        classes = values if is_categorical(colours) else None
        return {
            "title": title,
            "findings": list(filter(None, findings)),
            "problems": problems,
            "labelled": labelled,
            "survey": survey,
            "clusters": list(map(survey.cluster, range(survey.clusters.n_clusters_))),
            "outliers": survey.outliers(table),
            "map": graph_map(compared, values),
            "coloured_by": None if colours is None else colours.name,
            "heatmap": picture(distance_heatmap, (8, 7.2), compared.matrix, classes, names=names),
            "neighbours": pd.concat([table, _nearest_table(compared.matrix, names)], axis=1),
        }


def _nearest_table(matrix: Array, names: list[Any]) -> pd.DataFrame:
    """Each graph's few nearest others in a square matrix, with their distances."""
    count = min(_LISTED_NEIGHBOURS, len(matrix) - 1)
    distances, places, _ = nearest_in([(0, 0, matrix)], count, np.arange(len(matrix)))
    table: dict[str, Any] = {}
    for rank in range(count):
        suffix = f" {rank + 1}" if rank else ""
        table[f"nearest{suffix}"] = [names[j] for j in places[:, rank]]
        table[f"distance{suffix}"] = distances[:, rank]
    return pd.DataFrame(table)


def _page_text(compared: Compared, parts: dict[str, Any], notes: list[str]) -> str:
    """The whole page as HTML, in which all text from users is escaped."""
    template = resources.files(__package__).joinpath("report.html.jinja").read_text("utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["in_a_row"] = in_a_row
    page = environment.from_string(template).render(
        parts,
        compared=compared,
        landmarks=LANDMARKS,
        version=__version__,
        notes=[_FOLDERS.sub("", note) for note in notes + parts.get("problems", [])],
    )
    return printable(page)

"""One self-contained HTML page about a collection."""

from __future__ import annotations

import html
from collections.abc import Hashable
from functools import partial
from typing import Literal

from numpy.typing import ArrayLike

from ..._collections.design import Design, Groups
from ..._collections.stream import RunOptions
from ..._distances.base import MetricLike
from ..._graph.typing import Graphs, PerGraph
from ..._support.errors import EgoEmbedError
from ..._support.files import PathLike, atomic
from ..._support.notices import captured, merged, relay, report_ignored, warns_once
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
    metric: MetricLike = "auto",
    groups: Groups = "auto",
    covariates: PerGraph | None = None,
    delta: float | None = None,
    weight: Hashable | None = "auto",
    n_jobs: int | None = None,
    progress: bool = False,
) -> Report:
    """Make one HTML page about a collection of graphs. It loads and runs nothing.

    It opens with its findings. Then come the clusters with a drawing of each, the outliers with
    their reasons, and a map. With labels, it also tells how well the distance separates the
    classes, whether they differ, and why. It ends with a paragraph of methods for a paper.

    Parameters
    ----------
    graphs : iterable of graphs or paths
        Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series name
        them. With ``metric="precomputed"``, it is their distance matrix.
    labels : sequence, Series, dict, column name or False, optional
        Each graph's class, or a quantity such as age. By default, it is the graph's
        ``metadata["label"]``, if there is one. False leaves that out.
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
    >>> "3 graphs compared" in page
    True
    """
    problems = []
    with captured() as notices:
        compared = Compared.read(graphs, metric, delta, RunOptions.of(weight, n_jobs, progress))
        if len(compared) < 2:
            raise EgoEmbedError("a report needs at least two graphs. Give more.")
        if labels is None:
            n_labelled = sum(info.metadata.get("label") is not None for info in compared.infos)
            labels = "label" if n_labelled == len(compared) else False
            if 0 < n_labelled < len(compared):
                problems.append(f"The labels were not scored: only {n_labelled:,} graphs have one.")
        design_of = partial(Design.of, compared.distances.names, groups=groups)
        labelled = None
        if labels is False:
            report_ignored([] if covariates is None else ["covariates"], "a report without labels")
        else:
            for_test = partial(design_of, labels, covariates=covariates)
            labelled = LabelParts(compared, for_test(strict=False), for_test)
        survey = Survey(compared, design_of(strict=False))
    relay(notices)
    notes = [each.text for each in merged(notices)] + problems
    return Report(page_text(survey, labelled, notes))

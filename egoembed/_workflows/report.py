"""One self-contained HTML page about a collection."""

from __future__ import annotations

import base64
import heapq
import html
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from importlib import resources
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from scipy.stats import pearsonr

from .. import __version__
from .._collections.labels import encode, labels_in_order
from .._collections.many import known_count
from .._collections.stream import Run, Tag, given_names, map_graphs, names_of
from .._distances.base import Distance, MetricLike, engine_of, title_of
from .._distances.engine import Explainer
from .._distances.matrix import distance_matrix, summary_of
from .._distances.table import as_argument, resolve
from .._explain.explain import explain
from .._graph.core import WeightedGraph
from .._graph.typing import Graphs, PerGraph
from .._search.nearest import nearest_table
from .._support.checks import DEFAULT_DELTA, Array
from .._support.errors import EgoEmbedError, printable
from .._support.files import PathLike, atomic
from .._support.limits import check_matrices
from .._support.notices import captured, merged, relay, warns_once
from ..plot._curves import precision_recall
from ..plot._maps import dendrogram, distance_heatmap, draw_map, principal_axes
from ..plot._style import axes, new_figure, render
from ..stats._permutation_test import permutation_test
from .evaluate import metadata_column, score_table

_MATRICES_HELD = 4
_KEPT_EDGES = 2_000_000  # of the graphs that are held for explaining classes
_MOST_EXPLAINED, _MOST_PAIRED, _SAMPLE = 12, 12, 40  # classes, classes, and graphs on each side
_FOLLOWS = 0.7  # the correlation above which an axis is said to follow size


class Report(str):
    """The text of an HTML page, which a notebook displays."""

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
    graphs: Graphs,
    labels: PerGraph | None = None,
    *,
    metric: MetricLike = "dcp",
    groups: PerGraph | None = None,
    delta: float = DEFAULT_DELTA,
    weight: Hashable | None = "weight",
    n_jobs: int | None = None,
    progress: bool = False,
) -> Report:
    """Make one HTML page about a collection of graphs. It loads and runs nothing.

    It has a map, a dendrogram, a heat map, outliers and neighbours. With labels, it also tells how
    well the distance separates the classes, whether they differ, which pairs of them do, and why.

    Parameters
    ----------
    graphs : iterable of graphs or paths
        Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series name
        them.
    labels : sequence, Series or dict, optional
        Each graph's class. By default, it is the graph's ``metadata["label"]``, if there is one.
    metric : str, Distance or callable, default="dcp"
        The distance: a name such as "dcp", "signature", "profile" or "edge-hellinger", a
        `distances.Distance`, or a function of two graphs.
    groups : sequence, Series or dict, optional
        The subject or study of each graph. If every group has one label, groups trade labels whole.
        Otherwise (before and after, say) labels are shuffled only inside each group.
    delta : float, default=0.01
        The width of an ego-distance's bins. A value that you give overrides that of a distance
        object.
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
    return build_report(
        resolve(metric, delta), graphs, Run.of(weight, n_jobs, progress), labels, groups
    )[1]


def build_report(
    distance: Distance, graphs: Any, run: Run, labels: Any = None, groups: Any = None
) -> tuple[list[Tag], Report]:
    """Read the graphs once, and return their tags and the page. All text from users is escaped."""
    page: dict[str, Any] = {}
    with captured() as notices:
        tags, matrix, kept = _read(distance, graphs, run)
        if len(tags) < 2:
            raise EgoEmbedError("a report needs at least two graphs. Give more.")
        labels, groups = (
            None if given is None else labels_in_order(given, given_names(tags), noun)
            for given, noun in ((labels, "labels"), (groups, "groups"))
        )
        title, problems = (
            each if isinstance(each := as_argument(distance), str) else title_of(distance),
            [],
        )
        try:
            if (labels := labels or metadata_column(tags, "label")) is not None:
                page.update(
                    _on_classes(
                        tags, matrix, title, labels, groups or metadata_column(tags, "group")
                    )
                )
                page["reasons"] = (
                    list(_reasons(distance, kept, labels))
                    if isinstance(engine_of(distance), Explainer)
                    else []
                )
        except EgoEmbedError as error:
            problems.append(f"The labels were not scored: {error}")
    relay(notices)
    page.update(
        _on_graphs(tags, matrix, labels),
        notes=[*(each.text for each in merged(notices)), *problems],
    )
    template = resources.files(__package__).joinpath("report.html.jinja").read_text("utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return tags, Report(
        printable(environment.from_string(template).render(page, metric=title, version=__version__))
    )


def _summary_and_graph(
    distance: Distance, graph: WeightedGraph, threads: int
) -> tuple[Any, WeightedGraph]:
    return summary_of(engine_of(distance), graph), graph


def _read(
    distance: Distance, graphs: Any, run: Run
) -> tuple[list[Tag], Array, dict[int, WeightedGraph]]:
    """The distances, and by position a random sample of the graphs that is small enough to hold."""
    check_matrices(known_count(graphs), _MATRICES_HELD)
    tags, summaries, rng = list[Tag](), [], np.random.default_rng(0)
    sample: list[tuple[float, int, WeightedGraph]] = []
    held = 0
    for tag, (summary, graph) in map_graphs(
        partial(_summary_and_graph, distance), graphs, run, distance.uses
    ):
        heapq.heappush(sample, (rng.random(), len(tags), graph))
        tags.append(tag)
        summaries.append(summary)
        held += graph.n_edges
        while held > _KEPT_EDGES and len(sample) > 4:
            held -= heapq.heappop(sample)[2].n_edges
    check_matrices(len(tags), _MATRICES_HELD)
    matrix = distance_matrix(distance, engine_of(distance).pack(summaries), None, run)
    return tags, matrix, {position: graph for _, position, graph in sorted(sample, reverse=True)}


def _picture(
    draw: Callable[..., Any], size: tuple[float, float], *args: Any, **options: Any
) -> str:
    figure = new_figure(*size)
    draw(*args, ax=figure.subplots(), **options)
    return base64.b64encode(render(figure)).decode()


def _on_graphs(tags: Sequence[Tag], matrix: Array, labels: list[Any] | None) -> dict[str, Any]:
    own, (points, shares), figure = names_of(tags), principal_axes(matrix), new_figure(8, 5.4)
    names = (
        own if len(set(own)) == len(own) else [f"{name} (no. {i})" for i, name in enumerate(own)]
    )
    ax = draw_map(axes(figure.subplots()), points, shares, labels, names, names)
    picture = base64.b64encode(render(figure)).decode()
    places = 100 * figure.transFigure.inverted().transform(ax.transData.transform(points))
    sizes = {"nodes": [tag.n_nodes for tag in tags], "edges": [tag.n_edges for tag in tags]}
    table = pd.DataFrame({"graph": names, **({"label": labels} if labels else {}), **sizes})
    outliers = table.assign(mean_distance=matrix.sum(axis=1) / (len(tags) - 1))
    return {
        "count": len(tags),
        "map": picture,
        "points": list(
            zip(names, labels or [None] * len(tags), places[:, 0], 100 - places[:, 1], strict=True)
        ),
        "cautions": list(_size_cautions(points, shares, *np.array(list(sizes.values()), float))),
        "tree": _picture(dendrogram, (8, 4.8), matrix, labels, names=names),
        "heatmap": _picture(distance_heatmap, (8, 7.2), matrix, labels, names=names),
        "outliers": outliers.sort_values("mean_distance", ascending=False, kind="stable").head(10),
        "neighbours": pd.concat(
            [table, nearest_table(matrix, names, 3).reset_index(drop=True)], axis=1
        ),
    }


def _size_cautions(points: Array, shares: Array, nodes: Array, edges: Array) -> Iterator[str]:
    """Name the measure of size that each axis follows most, where that is strong and more than
    chance.
    """
    logs = {
        "size (the number of nodes)": np.log(nodes),
        "size (the number of edges)": np.log1p(edges),
    }
    logs = {"density": np.log1p(edges) - np.log1p(nodes * (nodes - 1)), **logs}
    for axis in np.flatnonzero(shares > 0.05):
        fits = {
            name: pearsonr(points[:, axis], values)
            for name, values in logs.items()
            if np.ptp(values) > 1e-9
        }
        name = max(fits, key=lambda each: round(abs(fits[each].statistic), 2), default=None)
        if name and abs(fits[name].statistic) > _FOLLOWS and fits[name].pvalue < 0.05:
            yield (
                f"Axis {axis + 1} follows the graphs' {name}, with r = {fits[name].statistic:.2f} "
                "on a log scale."
            )


def _on_classes(
    tags: Sequence[Tag], matrix: Array, title: str, labels: Any, groups: Any
) -> Iterator[tuple[str, Any]]:
    """The parts of the page, one by one, so that those before a failure are kept."""
    scores, curves = score_table([(title, matrix)], tags, labels, groups)
    yield from {
        "scores": scores.reset_index(),
        "curve": _picture(precision_recall, (7, 4.4), curves),
    }.items()
    # Each costs a pass over the matrix.
    k, count = len(set(labels)), 999 if len(tags) <= 1000 else 199
    test = partial(
        permutation_test, matrix, labels, metric="precomputed", groups=groups, random_state=0
    )
    if 2 < k <= _MOST_PAIRED:
        with suppress(EgoEmbedError):  # the design is too small for it
            result = test(pairwise=True, n_permutations=max(count, 20 * k * (k - 1) - 1))
            yield from {
                "test": result,
                "pairs": result.pairwise.reset_index().drop(columns="uncorrected"),
            }.items()
            return
    yield "test", test(n_permutations=count)


def _reasons(
    distance: Distance, kept: dict[int, WeightedGraph], labels: list[Any]
) -> Iterator[tuple[str, pd.DataFrame]]:
    """What sets each of the largest classes apart from the other graphs."""
    codes, classes = encode(labels, [None] * len(labels))
    for k in (
        [1]
        if len(classes) == 2
        else np.sort(np.argsort(-np.bincount(codes), kind="stable")[:_MOST_EXPLAINED])
    ):
        others, own = (
            [graph for i, graph in kept.items() if (codes[i] == k) == side][:_SAMPLE]
            for side in (False, True)
        )
        if not (own and others):
            continue
        why, name = explain(others, own, metric=distance, n_nodes=5), str(classes[k])
        rest = str(classes[0]) if len(classes) == 2 else "the others"
        means = {f"mean in {name}": "b", f"mean in {rest} ": "a"}
        if why.edges is None:
            rows = (
                why.table[why.table["share"] > 0]
                .head(4)
                .reset_index()
                .rename(columns={"mean_a": "a", "mean_b": "b"})
            )
            table = rows[["feature", "meaning", "share"]].assign(
                direction=rows["direction"].str.removesuffix(" in b")
            )
        else:
            rows, table = why.edges, why.edges[["source", "target", "share"]]
        yield (
            f"{name} against {rest}",
            table.assign(**{title: rows[side] for title, side in means.items()}),
        )

"""Putting the parts of a report together. All text from users is escaped."""

import re
from importlib import resources
from typing import Any, NamedTuple

import jinja2
import pandas as pd

from ... import __version__
from ..._collections.design import is_categorical
from ..._collections.stream import RunOptions, whole_batch
from ..._distances.ego.distance import Ego
from ..._estimators.clusters import LANDMARKS, sizes_of
from ..._explain.explain import explain
from ..._graph.convert import as_graph
from ..._graph.policy import EVERY_USE
from ..._search.nearest import nearest_table
from ..._support.errors import EgoEmbedError, printable
from ...plot import difference, network
from ...plot._maps import distance_heatmap
from .compared import Compared
from .labelled import LabelParts
from .pictures import Map, picture
from .unlabelled import Survey, in_a_row

_LISTED_NEIGHBOURS = 3
_LISTED_CHANGES = 25
_LISTED_FEATURES = 10
# The folders of an absolute path, which a page that is sent to others must not tell.
_FOLDERS = re.compile(r"(?<![\w./\\])(?:[A-Za-z]:)?[/\\]+(?:[^/\\\n]*[^/\\\s'\"(][/\\]+)+")
_EGO_SOURCE = 'Piccardi, "An egonet-based approach to effective weighted network comparison"'
_MEANINGS = {
    "profile": (
        "the Euclidean distance between their profiles, which hold quantiles of the measures of "
        "nodes, edges and egonets"
    ),
    "signature": (
        "the Euclidean distance between their signatures, which hold quantiles of egonet measures "
        "that are scaled for size and density"
    ),
    "edge-hellinger": "the Hellinger distance between their shares of weight on each pair of nodes",
    "edge-correlation": "one less the correlation of their weights over the pairs of nodes",
}


class _Point(NamedTuple):
    """A graph on the map, with what the pointer shows of it."""

    title: str
    left: float
    top: float


def page_text(
    compared: Compared, parts: dict[str, Any], title: str | None, notes: list[str]
) -> str:
    """The whole page as HTML, from the parts of a comparison or of a collection."""
    notes = notes + parts.get("problems", [])
    template = resources.files(__package__).joinpath("page.html.jinja").read_text("utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    page = environment.from_string(template).render(
        parts,
        title=parts["title"] if title is None else title,
        metric=compared.distances.metric,
        is_automatic=compared.distances.is_automatic,
        version=__version__,
        notes=[_FOLDERS.sub("", note) for note in notes],
    )
    return printable(page)


def comparison_parts(compared: Compared, run: RunOptions) -> dict[str, Any]:
    """What the page on two graphs shows."""
    assert compared.distance is not None
    names = list(map(str, compared.shown_names()))
    pair = whole_batch(compared.graphs, run, EVERY_USE)
    a, b = (as_graph(graph, name=name) for graph, name in zip(pair, names, strict=True))
    parts: dict[str, Any] = {"title": " against ".join(names), "methods": _distance(compared)}
    try:
        why = explain(a, b, metric=compared.distance)
    except EgoEmbedError as error:
        found = f"{names[0]} and {names[1]} are at distance {compared.distances.matrix[0, 1]:.4g}."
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


def collection_parts(survey: Survey, labelled: LabelParts | None) -> dict[str, Any]:
    """What the page on a collection shows."""
    compared = survey.compared
    matrix = compared.distances.matrix
    names = survey.names
    table = _graph_table(survey, labelled)
    colours = None if labelled is None else labelled.column
    if colours is None and survey.clustering.n_clusters > 1:
        colours = pd.Series(survey.clustering.labels, name="cluster", dtype="category")
    values = None if colours is None else colours.array
    graph_map = Map.of(matrix, values, names, compared.infos)
    classes = values if is_categorical(colours) else None
    neighbours = nearest_table(matrix, names, _LISTED_NEIGHBOURS).reset_index(drop=True)
    findings = [survey.cluster_finding(), survey.column_finding(), survey.outlier_finding()]
    title = f"{len(compared):,} networks"
    if labelled is not None:
        findings = labelled.findings() + findings
        title += f" by {labelled.title}"
    return {
        "title": title,
        "findings": list(filter(None, findings)),
        "problems": [] if labelled is None else labelled.problems,
        "labelled": labelled,
        "survey": survey,
        "clusters": survey.clusters(),
        "explained": survey.explained.rename_axis("column").reset_index(
            name="share between clusters"
        ),
        "outliers": survey.outliers(table),
        "map": graph_map,
        "coloured_by": None if colours is None else colours.name,
        "points": list(map(_Point, _titles(names, values), graph_map.lefts, graph_map.tops)),
        "heatmap": picture(distance_heatmap, (8, 7.2), matrix, classes, names=names),
        "neighbours": pd.concat([table, neighbours], axis=1),
        "methods": methods(survey, labelled),
    }


def _titles(names: list[Any], colours: Any) -> list[str]:
    if colours is None:
        return list(map(str, names))
    return [f"{name} ({colour})" for name, colour in zip(names, colours, strict=True)]


def _graph_table(survey: Survey, labelled: LabelParts | None) -> pd.DataFrame:
    table = pd.DataFrame({"graph": survey.names})
    if labelled is not None:
        table[f"{labelled.title} "] = labelled.column
    if survey.clustering.n_clusters > 1:
        table["cluster"] = survey.clustering.labels
    if survey.compared.infos:
        table[["nodes", "edges"]] = sizes_of(survey.compared.infos)
    return table


def methods(survey: Survey, labelled: LabelParts | None) -> str:
    """What was done to these graphs, in the past tense."""
    sentences = [_distance(survey.compared), _clusters(survey), _outliers(survey)]
    if labelled is not None and labelled.test is not None:
        sentences.append(_test(labelled))
    if labelled is not None and labelled.validation is not None:
        sentences.append(
            "Predictions came from ridge regressions on several views of each network, which were "
            "chosen and fitted within each training fold."
        )
    if labelled is not None and labelled.edges is not None:
        sentences.append(
            "Each edge was tested by a linear model and permutations, and corrected by the maximum "
            "statistic."
        )
    return " ".join(sentences)


def _distance(compared: Compared) -> str:
    software = f"egoembed {__version__}"
    distance = compared.distance
    if distance is None:
        return (
            f"The given distances among {len(compared):,} networks were analysed with {software}."
        )
    if isinstance(distance, Ego):
        sampling = f", on {distance.sample_size} sampled nodes" if distance.sample_size else ""
        meaning = (
            f"the ego-distance {distance.metric} with bins of width {distance.delta:g}{sampling} "
            f"({_EGO_SOURCE})"
        )
    else:
        meaning = _MEANINGS.get(
            compared.distances.metric, f"the distance {compared.distances.metric}"
        )
    text = f"We compared {len(compared):,} networks with {software}, by {meaning}."
    if compared.distances.is_automatic:
        text += " The distance was chosen from the networks alone, by how far they share nodes."
    return text


def _clusters(survey: Survey) -> str:
    sample = ""
    if len(survey.compared) > LANDMARKS:
        sample = f" on a random sample of {LANDMARKS:,} networks"
    text = (
        "The networks were placed by classical scaling, and divided into clusters by k-means "
        f"from the cuts of Ward's tree. The number of clusters was chosen{sample} by the "
        "silhouette beyond its value in Gaussian clouds of the same variance, and was one unless "
        "some cut was tighter than the cuts of those clouds, and survived resampling."
    )
    if survey.clustering.n_clusters > 1:
        text += (
            " A cluster's stability is its mean Jaccard index with its best match in resampled "
            "collections (Hennig 2007)."
        )
    return text


def _outliers(survey: Survey) -> str:
    count = survey.scorer.n_neighbors
    if count == 1:
        return "A network's outlier score is its distance to the nearest distinct network."
    return f"A network's outlier score is its mean distance to the {count} nearest distinct ones."


def _test(labelled: LabelParts) -> str:
    assert labelled.test is not None
    kind = "all" if labelled.test.exact else "random"
    text = (
        "The labels were tested by PERMANOVA (Anderson 2001), with a pseudo-F of Welch's type and "
        f"{labelled.test.n_permutations:,} permutations ({kind})"
    )
    if labelled.test.groups:
        text += f", allowing for {labelled.test.groups}"
    if "amount" in labelled.test.pvalues:
        text += ", together with the log of the total weight, by the maximum statistic"
    if labelled.covariates:
        titles = in_a_row(labelled.covariates)
        text += f", adjusting for {titles} by the method of Freedman and Lane (1983)"
    if labelled.test.pairwise is not None:
        text += "; tests between pairs of classes were corrected by Holm's method"
    return f"{text}."

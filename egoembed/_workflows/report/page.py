"""Putting the parts of a report together. All text from users is escaped."""

import re
from importlib import resources
from typing import Any, NamedTuple

import jinja2
import pandas as pd

from ... import __version__
from ..._distances.ego.distance import Ego
from ..._estimators.clusters import LANDMARKS, sizes_of
from ..._search.nearest import nearest_table
from ..._support.errors import printable
from ...plot._maps import dendrogram, distance_heatmap
from .compared import Compared
from .labelled import LabelParts
from .pictures import Map, picture
from .unlabelled import Survey, in_a_row

_LISTED_NEIGHBOURS = 3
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


def page_text(survey: Survey, labelled: LabelParts | None, notes: list[str]) -> str:
    """The whole page as HTML."""
    compared = survey.compared
    names = survey.names
    clusters = survey.clustering.labels
    labels = None if labelled is None else labelled.labels
    classes = labels if labelled is not None and labelled.are_classes else None
    cluster_names = None
    if survey.clustering.n_clusters > 1:
        cluster_names = pd.Categorical.from_codes(
            clusters, [f"cluster {n}" for n in range(clusters.max() + 1)]
        )
    colours: Any = labels
    coloured_by = "label"
    if labels is None:
        colours = cluster_names
        coloured_by = "" if cluster_names is None else "cluster"
    marks = cluster_names if classes is None else classes
    graph_map = Map.of(compared.distances.matrix, colours, names, compared.infos)
    table = _graph_table(survey, labels)
    neighbours = nearest_table(compared.distances.matrix, names, _LISTED_NEIGHBOURS).reset_index(
        drop=True
    )

    findings = [survey.cluster_finding(), survey.outlier_finding()]
    if labelled is not None:
        findings += labelled.findings(clusters)
        notes = notes + labelled.problems
    if graph_map.remarks:
        findings.append("The graphs differ much in size or density, which the map follows.")

    return _rendered(
        count=len(compared),
        metric=compared.distances.metric,
        is_automatic=compared.distances.is_automatic,
        version=__version__,
        findings=findings,
        notes=[_FOLDERS.sub("", note) for note in notes],
        clusters=survey.clusters(classes),
        n_neighbors=survey.scorer.n_neighbors,
        outliers=survey.outliers(table),
        map=graph_map,
        coloured_by=coloured_by,
        points=list(map(_Point, _titles(names, colours), graph_map.lefts, graph_map.tops)),
        labelled=labelled,
        tree=picture(dendrogram, (8, 4.8), compared.distances.matrix, marks, names=names),
        heatmap=picture(distance_heatmap, (8, 7.2), compared.distances.matrix, marks, names=names),
        neighbours=pd.concat([table, neighbours], axis=1),
        methods=methods(survey, labelled),
    )


def _titles(names: list[Any], colours: Any) -> list[str]:
    if colours is None:
        return list(map(str, names))
    return [f"{name} ({colour})" for name, colour in zip(names, colours, strict=True)]


def _graph_table(survey: Survey, labels: list[Any] | None) -> pd.DataFrame:
    table = pd.DataFrame({"graph": survey.names})
    if labels is not None:
        table["label"] = labels
    if survey.clustering.n_clusters > 1:
        table["cluster"] = survey.clustering.labels
    if survey.compared.infos:
        table[["nodes", "edges"]] = sizes_of(survey.compared.infos)
    return table


def _rendered(**parts: Any) -> str:
    template = resources.files(__package__).joinpath("page.html.jinja").read_text("utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return printable(environment.from_string(template).render(parts))


def methods(survey: Survey, labelled: LabelParts | None) -> str:
    """What was done to these graphs, in the past tense."""
    sentences = [_distance(survey.compared), _clusters(survey), _outliers(survey)]
    if labelled is not None and labelled.test is not None:
        sentences.append(_test(labelled))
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
        text += " The distance was chosen from the networks alone, by how far they share edges."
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
    if labelled.pairs is not None:
        text += "; tests between pairs of classes were corrected by Holm's method"
    return f"{text}."

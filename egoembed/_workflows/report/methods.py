"""The paragraph of methods, for a paper."""

from ... import __version__
from ..._distances.ego.distance import Ego
from ..._estimators.typology import LANDMARKS
from .compared import Compared
from .labelled import LabelParts
from .unlabelled import Survey, in_a_row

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
}


def methods(survey: Survey, labelled: LabelParts | None) -> str:
    """What was done to these graphs, in the past tense."""
    sentences = [_distance(survey.compared), _types(survey), _outliers(survey)]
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
        meaning = _MEANINGS.get(compared.metric, f"the distance {compared.metric}")
    text = f"We compared {len(compared):,} networks with {software}, by {meaning}."
    if compared.is_automatic:
        text += " The distance was chosen from the networks alone, by how far they share edges."
    return text


def _types(survey: Survey) -> str:
    sample = ""
    if len(survey.compared) > LANDMARKS:
        sample = f" on a random sample of {LANDMARKS:,} networks"
    text = (
        "The networks were placed by classical scaling, and divided into types by k-means from the "
        f"cuts of Ward's tree. The number of types was chosen{sample} by the silhouette beyond its "
        "value in Gaussian clouds of the same variance, and was one unless some cut was tighter "
        "than the cuts of those clouds."
    )
    if survey.typology.n_types > 1:
        text += (
            " A type's stability is its mean Jaccard index with its best match in resampled "
            "collections (Hennig 2007)."
        )
    return text


def _outliers(survey: Survey) -> str:
    count = survey.oddness.n_neighbors
    if count == 1:
        return "A network's outlier score is its distance to the nearest distinct network."
    return f"A network's outlier score is its mean distance to the {count} nearest distinct ones."


def _test(labelled: LabelParts) -> str:
    assert labelled.test is not None
    kind = "all" if labelled.test.exact else "random"
    text = (
        "The labels were tested by PERMANOVA (Anderson 2001) with "
        f"{labelled.test.n_permutations:,} relabellings ({kind})"
    )
    if labelled.groups is not None:
        text += ", which respected the subjects"
    if labelled.covariates is not None:
        titles = in_a_row(list(map(str, labelled.covariates.columns)))
        text += f", adjusting for {titles} by the method of Freedman and Lane (1983)"
    if labelled.pairs is not None:
        text += "; tests between pairs of classes were corrected by Holm's method"
    return f"{text}."

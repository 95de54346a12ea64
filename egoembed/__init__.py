"""Compare weighted networks of any size through their egonets."""

# Every ``import networkx`` runs this file to find the backend, so public names load on first use.

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "EgoEmbedError": "_support.errors",
    "EgoEmbedWarning": "_support.errors",
    "WeightedGraph": "_graph.core",
    "as_graph": "_graph.convert",
    "read_graph": "_io.read",
    "read_graphs": "_collections.read",
    "egonet_features": "_features.api",
    "set_egonet_attributes": "_plugins.attributes",
    "ego_distance": "_distances.api",
    "pairwise_distances": "_distances.api",
    "EgoMetric": "_estimators.metric",
    "EgoNetEmbedder": "_estimators.embedder",
    "EgoSignature": "_estimators.signature",
    "EgoProfile": "_estimators.profile",
    "EdgeVectorizer": "_estimators.edge_vectorizer",
    "GraphClassifier": "_estimators.prediction.predictors",
    "GraphRegressor": "_estimators.prediction.predictors",
    "GraphDistance": "_estimators.graph_distance",
    "GraphNeighbors": "_estimators.neighbors",
    "MetricLearner": "_estimators.learner",
    "PairClassifier": "_estimators.pair_classifier",
    "PairKFold": "_estimators.folds",
    "pair_average_precision": "_scores.pairs",
    "pair_precision_recall_curve": "_scores.pairs",
    "Explanation": "_explain.explanation",
    "PairCurve": "_scores.pairs",
    "PermutationResult": "stats._permutation_test",
    "report": "_workflows.report",
    "explain": "_explain.explain",
    "permutation_test": "stats._permutation_test",
}
_MODULES = ("backbone", "datasets", "distances", "plot", "stats", "temporal")
__all__ = [*_HOMES, *_MODULES]

if TYPE_CHECKING:
    from . import backbone as backbone
    from . import datasets as datasets
    from . import distances as distances
    from . import plot as plot
    from . import stats as stats
    from . import temporal as temporal
    from ._collections.read import read_graphs as read_graphs
    from ._distances.api import ego_distance as ego_distance
    from ._distances.api import pairwise_distances as pairwise_distances
    from ._estimators.edge_vectorizer import EdgeVectorizer as EdgeVectorizer
    from ._estimators.embedder import EgoNetEmbedder as EgoNetEmbedder
    from ._estimators.folds import PairKFold as PairKFold
    from ._estimators.graph_distance import GraphDistance as GraphDistance
    from ._estimators.learner import MetricLearner as MetricLearner
    from ._estimators.metric import EgoMetric as EgoMetric
    from ._estimators.neighbors import GraphNeighbors as GraphNeighbors
    from ._estimators.pair_classifier import PairClassifier as PairClassifier
    from ._estimators.prediction.predictors import GraphClassifier as GraphClassifier
    from ._estimators.prediction.predictors import GraphRegressor as GraphRegressor
    from ._estimators.profile import EgoProfile as EgoProfile
    from ._estimators.signature import EgoSignature as EgoSignature
    from ._explain.explain import explain as explain
    from ._explain.explanation import Explanation as Explanation
    from ._features.api import egonet_features as egonet_features
    from ._graph.convert import as_graph as as_graph
    from ._graph.core import WeightedGraph as WeightedGraph
    from ._io.read import read_graph as read_graph
    from ._plugins.attributes import set_egonet_attributes as set_egonet_attributes
    from ._scores.pairs import PairCurve as PairCurve
    from ._scores.pairs import pair_average_precision as pair_average_precision
    from ._scores.pairs import pair_precision_recall_curve as pair_precision_recall_curve
    from ._support.errors import EgoEmbedError as EgoEmbedError
    from ._support.errors import EgoEmbedWarning as EgoEmbedWarning
    from ._workflows.report import report as report
    from .stats._permutation_test import PermutationResult as PermutationResult
    from .stats._permutation_test import permutation_test as permutation_test


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return _import_module(f".{name}", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module 'egoembed' has no attribute {name!r}")
    value = globals()[name] = getattr(_import_module(f".{_HOMES[name]}", __name__), name)
    return value


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])

"""The public names, which type checkers read here and ``__init__`` loads on first use."""

from . import backbone as backbone
from . import datasets as datasets
from . import distances as distances
from . import plot as plot
from . import stats as stats
from . import temporal as temporal
from ._collections.collection import GraphCollection as GraphCollection
from ._collections.collection import read_graphs as read_graphs
from ._distances.api import ego_distance as ego_distance
from ._distances.api import pairwise_distances as pairwise_distances
from ._estimators.clusters import GraphClusters as GraphClusters
from ._estimators.edge_vectorizer import EdgeVectorizer as EdgeVectorizer
from ._estimators.embedder import EgoNetEmbedder as EgoNetEmbedder
from ._estimators.folds import PairKFold as PairKFold
from ._estimators.graph_distance import GraphDistance as GraphDistance
from ._estimators.learner import MetricLearner as MetricLearner
from ._estimators.metric import EgoMetric as EgoMetric
from ._estimators.neighbors import GraphNeighbors as GraphNeighbors
from ._estimators.outliers import GraphOutliers as GraphOutliers
from ._estimators.pair_classifier import PairClassifier as PairClassifier
from ._estimators.prediction.predictors import GraphClassifier as GraphClassifier
from ._estimators.prediction.predictors import GraphRegressor as GraphRegressor
from ._estimators.profile import EgoProfile as EgoProfile
from ._estimators.signature import EgoSignature as EgoSignature
from ._explain.explain import explain as explain
from ._explain.explanation import Explanation as Explanation
from ._features.node_tables import egonet_features as egonet_features
from ._features.node_tables import node_profile as node_profile
from ._features.parts import egonets as egonets
from ._graph.convert import as_graph as as_graph
from ._graph.core import WeightedGraph as WeightedGraph
from ._io.read import read_graph as read_graph
from ._plugins.attributes import set_egonet_attributes as set_egonet_attributes
from ._scores.pairs import PairCurve as PairCurve
from ._scores.pairs import pair_average_precision as pair_average_precision
from ._scores.pairs import pair_precision_recall_curve as pair_precision_recall_curve
from ._support.errors import EgoEmbedError as EgoEmbedError
from ._support.errors import EgoEmbedWarning as EgoEmbedWarning
from ._workflows.cross_validate import cross_validate as cross_validate
from ._workflows.evaluate import evaluate as evaluate
from ._workflows.report import Report as Report
from ._workflows.report import report as report
from .stats._permutation_test import PermutationResult as PermutationResult
from .stats._permutation_test import permutation_test as permutation_test

__version__: str

"""Everything that lets what an earlier release stored open today. Only here do old rules live on.

Up to commit a314b07, pickles named private classes and had no version; that is version 0. A pickle
imports a module and asks it for a name. A module that is gone is stood in for here. One that still
exists, but has lost a name, sets ``__getattr__ = moved_from(__name__)``.

Every ``import networkx`` runs this file, so it imports the package's classes only on use.
"""

import sys
from collections import deque
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType, SimpleNamespace
from typing import Any, TypeAlias

Fields: TypeAlias = dict[str, Any]

# The path that a pickle of version 0 holds, and today's. Both are below the package.
MOVED = {
    "_analysis.explanation.Explanation": "Explanation",
    "_analysis.pairs.PairCurve": "PairCurve",
    "_analysis.permutation.PermutationResult": "PermutationResult",
    "_distances.base.Summaries": "_distances.summaries.Summaries",
    "_distances.edges.DeltaCon": "_distances.shared_nodes.edges.DeltaCon",
    "_distances.edges.Edges": "_distances.shared_nodes.edges.Edges",
    "_distances.ego.Ego": "distances.Ego",
    "_distances.ego.profile.Profile": "_distances.ego.blockwise.Profile",
    "_distances.ego.signature.Signature": "_distances.ego.blockwise.Signature",
    "_distances.index.Index": "_search.index.Index",
    "_distances.portrait.Portrait": "distances.Portrait",
    "_distances.profile.Profile": "distances.Profile",
    "_distances.shared_nodes.Arcs": "_distances.shared_nodes.pairs.Arcs",
    "_distances.shared_nodes.PairSpace": "_distances.shared_nodes.pairs.PairSpace",
    "_distances.signature.Signature": "distances.Signature",
    "_distances.span.Span": "_distances.precomputed.Span",
    "_distances.spectral.Clustering": "_distances.rivals.spectral.Clustering",
    "_distances.spectral.NetLSD": "_distances.rivals.spectral.NetLSD",
    "_distances.spectral.Spectral": "_distances.rivals.spectral.Spectral",
    "_distances.wd.WD": "_distances.rivals.wd.WD",
    "_estimators.edge_vectorizer.EdgeVectorizer": "_estimators.transformers.EdgeVectorizer",
    "_estimators.embedder.EgoNetEmbedder": "_estimators.transformers.EgoNetEmbedder",
    "_estimators.folds.PairKFold": "_estimators.pair_classifier.PairKFold",
    "_estimators.graph_distance.GraphDistance": "_estimators.transformers.GraphDistance",
    "_estimators.learner.MetricLearner": "_estimators.row_metrics.MetricLearner",
    "_estimators.metric.EgoMetric": "_estimators.row_metrics.EgoMetric",
    "_estimators.oddness.Oddness": "_compat.Gone",
    "_estimators.prediction.confounds.Confounds": "_estimators.prediction.study.Confounds",
    "_estimators.prediction.edge_view.EdgeView": "_estimators.prediction.views.EdgeView",
    "_estimators.prediction.label_view.LabelView": "_estimators.prediction.views.LabelView",
    "_estimators.prediction.profile_view.ProfileView": "_estimators.prediction.views.ProfileView",
    "_estimators.prediction.profile_view.ScaleView": "_estimators.prediction.views.ScaleView",
    "_estimators.prediction.value_view.ValueView": "_estimators.prediction.views.ValueView",
    "_estimators.prediction.value_view._Scale": "_estimators.prediction.views._Scale",
    "_estimators.prediction.view.AttributeNames": "_estimators.prediction.views.AttributeNames",
    "_estimators.predictors.GraphClassifier": "GraphClassifier",
    "_estimators.predictors.GraphRegressor": "GraphRegressor",
    "_estimators.profile.EgoProfile": "_estimators.transformers.EgoProfile",
    "_estimators.signature.EgoSignature": "_estimators.transformers.EgoSignature",
    "_estimators.typology.Typology": "_compat.Gone",
    "_graph.node_data.Absent": "_graph.data.Absent",
    "_graph.node_data.NodeData": "_graph.data.Attributes",
    "_learning.model.ViewModel": "_estimators.prediction.model.ViewModel",
    "_learning.views.EdgeView": "_estimators.prediction.views.EdgeView",
    "_learning.views.LabelView": "_estimators.prediction.views.LabelView",
    "_learning.views.ProfileView": "_estimators.prediction.views.ProfileView",
    "_learning.views.ScaleView": "_estimators.prediction.views.ScaleView",
    "_support.archive.Origin": "_compat.GoneTuple",
    "_support.checks._DefaultNumber": "_compat.LeftOut",
    "plot._report.Report": "Report",
    "stats._null_test.NullResult": "stats.NullResult",
    "stats._permutation_test.PermutationResult": "PermutationResult",
    "stats._reliability.ReliabilityResult": "stats.ReliabilityResult",
    "temporal._activity.Activity": "temporal._monitor.Activity",
}


class Gone(SimpleNamespace):
    """Stands for a class that no longer exists, until its owner's migration has read its fields."""


class GoneTuple:
    """Stands for a named tuple that no longer exists. It loads as a plain tuple."""

    def __new__(cls, *values: Any) -> Any:
        return values


class LeftOut:
    """Stands for the number that marked `delta` as not given. It loads as None."""

    def __new__(cls, number: float) -> Any:
        return None


def find(path: str) -> Any:
    """Whatever has this path below the package today."""
    module, _, name = f"egoembed.{path}".rpartition(".")
    return getattr(import_module(module), name)


def moved_from(module: str) -> Callable[[str], Any]:
    """The ``__getattr__`` of a module, which finds the names that it once held."""

    def find_moved(name: str) -> Any:
        today = MOVED.get(f"{module}.{name}".removeprefix("egoembed."))
        if today is None:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return find(today)

    return find_moved


class _GoneModules:
    """The last importer that Python asks, so it sees only modules that do not exist."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if not name.startswith("egoembed."):
            return None
        if not any(f"egoembed.{old}".startswith(f"{name}.") for old in MOVED):
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Python makes an empty module."""

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = moved_from(module.__name__)


sys.meta_path.append(_GoneModules())


def old_entrance(weight: Any) -> Fields:
    """How an object that records no entrance options has read its graphs."""
    return {
        "weight": weight,
        "combine": "sum",
        "loops": "drop",
        "guesses_arcs": False,
        "symmetrise_by": "sum",
    }


def upgrade_index_header(header: Fields) -> None:
    """Version 1 has no metadata and no count, and spells its distance with capitals."""
    header["distance"] = str.lower(header["distance"])
    header.setdefault("metadata", [{} for _ in header["names"]])
    header.setdefault("n_added", len(header["names"]))


def upgrade_monitor_header(header: Fields) -> None:
    """In version 1, the phase of a period was its count, and nothing was left to be chosen."""
    settings = header["monitor"]
    n_seen = header["n_seen"]
    period = settings["period"]
    counts = (len(range(phase, n_seen, period)) for phase in range(min(period, n_seen)))
    header["phases"] = [[phase, min(n, settings["window"])] for phase, n in enumerate(counts)]
    header.update(position=n_seen - 1, n_early=None, cycle=None, told=[])
    header["entrance"] = old_entrance(settings["weight"])


def _old_policy(weight: Any) -> Any:
    return find("_graph.policy.Policy")(**old_entrance(weight))


def _fitted(fields: Fields) -> None:
    """A fitted estimator goes on reading graphs as it read those that it was fitted on."""
    if any(name.endswith("_") for name in fields):
        fields["_entrance"] = _old_policy(fields.get("weight_", fields["weight"]))


def _seen_files(fields: Fields, name: str, single: str) -> None:
    """At first, only the last file was remembered."""
    last = fields.pop(single, None)
    fields.setdefault(name, dict([last] if last else []))


def _estimator(fields: Fields) -> None:
    """A `delta` of 0.01 was the default, which is now None."""
    if fields["delta"] == 0.01 and isinstance(fields["metric"], str):
        fields["delta"] = None
    _fitted(fields)


def _embedder(fields: Fields) -> None:
    if fields["delta"] is None:
        fields["delta"] = 0.01
    if "_span" in fields:
        _fitted(fields)


def _index(fields: Fields) -> None:
    if "summaries" in fields:
        fields["_parts"] = [fields.pop("summaries")]
    fields.setdefault("metadata", [{} for _ in fields["names"]])
    fields.setdefault("n_added", len(fields["names"]))
    fields.update(policy=_old_policy(fields.pop("weight")), graphs=None)
    _seen_files(fields, "seen_files", "origin")


def _monitor(fields: Fields) -> None:
    _seen_files(fields, "_seen_files", "_origin")
    fields.update(_entrance=_old_policy(fields["weight"]), _position=fields["n_seen"] - 1, _told=[])
    fields.update(_cycle=None, _graphs=None, _early=None, _watched=deque(maxlen=20_000))


def _clusters(fields: Fields) -> None:
    _estimator(fields)
    if "_typology" in fields:
        parts = vars(fields.pop("_typology"))
        for name in ("distance", "sampled", "landmarks", "unit", "span", "centres"):
            fields[f"_{name}"] = parts[name]


def _outliers(fields: Fields) -> None:
    """It judged shapes alone, knew no subjects, and never counted copies as neighbours."""
    _estimator(fields)
    if "_oddness" in fields:
        old = fields.pop("_oddness")
        fields.update(_distance=old.distance, _summaries=old.summaries, _least=old.least)
        fields.update(neighbors_=old.neighbours, _amounts=None, _most_copies=float("inf"))
        fields.update(moved_=["shape"] * len(fields["names_"]), groups_=None)


def _test_result(fields: Fields) -> None:
    """Results held sentences in private fields."""
    fields.pop("_doubt", None)
    fields.pop("_remark", None)


def _permutation_result(fields: Fields) -> None:
    _test_result(fields)
    fields["pvalues"] = {"shape": fields["pvalue"]}


def _pair_classifier(fields: Fields) -> None:
    """At first, a fitted one held no distance."""
    _estimator(fields)
    metric = fields["metric"]
    is_on_graphs = "threshold_" in fields and "n_features_in_" not in fields
    if is_on_graphs and "_distance" not in fields and metric not in ("euclidean", "precomputed"):
        fields["_distance"] = find("_distances.table.resolve")(metric, fields["delta"])


def _predictor(fields: Fields) -> None:
    _fitted(fields)
    for name in ("node_values", "edge_labels", "edge_values", "covariates", "_confounds"):
        fields.setdefault(name, None)
    if "_node_labels" in fields:
        attribute_names = find("_estimators.prediction.views.AttributeNames")
        fields["_attributes"] = attribute_names(tuple(fields.pop("_node_labels")))


def _pair_space(fields: Fields) -> None:
    fields["is_undirected"] = fields.pop("folded")


def _view_model(fields: Fields) -> None:
    fields["inverse_temperature"] = fields.pop("sharpness")


def _confounds(fields: Fields) -> None:
    """Quantities were taken out as straight lines."""
    fields["is_curved"] = False


# For a public class or a kind of part, what turns its fields of version 0 into today's, in place.
# The parts that it holds are today's already.
MIGRATIONS: dict[str, Callable[[Fields], None]] = {
    "EdgeVectorizer": _fitted,
    "EgoNetEmbedder": _embedder,
    "GraphClassifier": _predictor,
    "GraphClusters": _clusters,
    "GraphDistance": _estimator,
    "GraphNeighbors": _estimator,
    "GraphOutliers": _outliers,
    "GraphRegressor": _predictor,
    "Monitor": _monitor,
    "PairClassifier": _pair_classifier,
    "PermutationResult": _permutation_result,
    "ReliabilityResult": _test_result,
    "confounds": _confounds,
    "index": _index,
    "pair space": _pair_space,
    "view model": _view_model,
}

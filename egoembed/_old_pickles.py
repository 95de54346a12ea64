"""Lets pickles of earlier releases find the classes that have moved since.

A pickle imports a module and asks it for a name. A module that is gone is stood in for here. One
that still exists, but has lost a name, sets ``__getattr__ = moved_from(__name__)``.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# The path that a released pickle holds, and today's. Both are below the package.
MOVED = {
    "_analysis.explanation.Explanation": "Explanation",
    "_analysis.pairs.PairCurve": "PairCurve",
    "_analysis.permutation.PermutationResult": "PermutationResult",
    "_distances.base.Summaries": "_distances.summaries.Summaries",
    "_distances.edges.DeltaCon": "_distances.shared_nodes.edges.DeltaCon",
    "_distances.edges.Edges": "_distances.shared_nodes.edges.Edges",
    "_distances.ego.Ego": "distances.Ego",
    "_distances.index.Index": "_search.index.Index",
    "_distances.portrait.Portrait": "distances.Portrait",
    "_distances.profile.Profile": "distances.Profile",
    "_distances.shared_nodes.Arcs": "_distances.shared_nodes.pairs.Arcs",
    "_distances.shared_nodes.PairSpace": "_distances.shared_nodes.pairs.PairSpace",
    "_distances.signature.Signature": "distances.Signature",
    "_distances.spectral.Clustering": "_distances.rivals.spectral.Clustering",
    "_distances.spectral.NetLSD": "_distances.rivals.spectral.NetLSD",
    "_distances.spectral.Spectral": "_distances.rivals.spectral.Spectral",
    "_distances.wd.WD": "_distances.rivals.wd.WD",
    "_estimators.predictors.GraphClassifier": "GraphClassifier",
    "_estimators.predictors.GraphRegressor": "GraphRegressor",
    "_graph.node_data.Absent": "_graph.data.Absent",
    "_graph.node_data.NodeData": "_graph.data.Attributes",
    "_learning.model.ViewModel": "_estimators.prediction.model.ViewModel",
    "_learning.views.EdgeView": "_estimators.prediction.edge_view.EdgeView",
    "_learning.views.LabelView": "_estimators.prediction.label_view.LabelView",
    "_learning.views.ProfileView": "_estimators.prediction.profile_view.ProfileView",
    "_learning.views.ScaleView": "_estimators.prediction.profile_view.ScaleView",
    "plot._report.Report": "_workflows.report.Report",
}


def moved_from(module: str) -> Callable[[str], Any]:
    """The ``__getattr__`` of a module, which finds the names that it once held."""

    def find(name: str) -> Any:
        today = MOVED.get(f"{module}.{name}".removeprefix("egoembed."))
        if today is None:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        home, _, new_name = f"egoembed.{today}".rpartition(".")
        return getattr(import_module(home), new_name)

    return find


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

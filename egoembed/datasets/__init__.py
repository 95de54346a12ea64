"""The paper's twelve models of weighted networks, and its testbed."""

from ._models import MODELS, make_graph, make_testbed

__all__ = ["MODELS", "make_graph", "make_testbed"]

"""Tests for a study: which edges and nodes differ, how reliable a measure is, and null models."""

from ._association_test import AssociationResult, association_test
from ._edge_test import edge_test
from ._node_test import node_test
from ._null_test import NullResult, null_test
from ._nulls import null_graphs
from ._qap import QAPResult, qap_test
from ._reliability import ReliabilityResult, discriminability

__all__ = [
    "AssociationResult",
    "NullResult",
    "QAPResult",
    "ReliabilityResult",
    "association_test",
    "discriminability",
    "edge_test",
    "node_test",
    "null_graphs",
    "null_test",
    "qap_test",
]

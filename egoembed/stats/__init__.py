"""Tests for a study: which edges and nodes differ, how reliable a measure is, and null models."""

from ._association import AssociationResult, association_test
from ._distance_tests import ReliabilityResult, discriminability
from ._edge_test import edge_test, node_test
from ._nulls import NullResult, null_graphs, null_test
from ._qap import QAPResult, qap_test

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

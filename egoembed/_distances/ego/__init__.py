"""Distances between egonet features: the paper's, the signature and the profile."""

from ..._compat import moved_from

__getattr__ = moved_from(__name__)

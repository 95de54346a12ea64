"""Distances between egonet features: the paper's, the signature and the profile."""

from ..._old_pickles import moved_from

__getattr__ = moved_from(__name__)

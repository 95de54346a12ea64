"""Distances between graphs on the same nodes."""

from ..._compat import moved_from

__getattr__ = moved_from(__name__)

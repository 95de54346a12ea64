"""Distances between graphs on the same nodes."""

"""Pair scores, explanations and tests."""

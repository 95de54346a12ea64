"""Errors, notices, limits, compilation, parallel maps and safe writing."""

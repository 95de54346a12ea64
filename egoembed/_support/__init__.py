"""Errors and warnings, checks, compilation, parallel maps and safe writing."""

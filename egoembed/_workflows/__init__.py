"""Whole jobs, which join the other parts: what the commands call."""

"""Distances between egonet features: the paper's, the signature and the profile."""

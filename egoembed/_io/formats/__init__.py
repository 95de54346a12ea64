"""A module for each file format. Each has a `FORMAT`, which `registry.FORMATS` lists."""

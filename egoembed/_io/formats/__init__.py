"""The parsers of files. Each has a `Format`, which `registry.FORMATS` lists."""

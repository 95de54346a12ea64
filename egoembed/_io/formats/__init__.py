"""The parsers of files. Each has a `Format`, which `files.FORMATS` lists."""

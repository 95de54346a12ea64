"""Tables in files: cutting text into cells, and reading names and numbers from those.

What the columns mean is decided in `_graph.tables`.
"""

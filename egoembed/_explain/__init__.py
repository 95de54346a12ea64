"""Why two graphs, or two groups of graphs, differ."""

"""What plugs into NetworkX and igraph.

Every ``import networkx`` runs this file: import nothing here.
"""


def backend_info() -> dict[str, object]:
    """Describe the backend to NetworkX."""
    declines = (
        "Declines directed graphs, multigraphs, self-loops and weights that are not positive."
    )
    return {
        "backend_name": "egoembed",
        "project": "egoembed",
        "package": "egoembed",
        "short_summary": "Compiled triangle counts and weighted clustering.",
        "functions": {
            name: {"additional_docs": declines}
            for name in ("average_clustering", "clustering", "transitivity", "triangles")
        },
    }

"""How files were understood, in words."""

from collections.abc import Iterator

from .._graph.core import WeightedGraph, csr_of
from .._support.errors import EgoEmbedError, counted, listing
from .files import FileSet

_CHANGES = {
    "entries_merged": "{} merged with the reverse or a repeat of the same edge",
    "loops_dropped": "{} dropped as self-loops",
    "zeros_dropped": "{} dropped for weight 0",
    "negatives_dropped": "{} dropped as negative",
}


def describe_files(files: FileSet) -> Iterator[str | EgoEmbedError]:
    """A paragraph for each graph, or the error of a file that cannot be read."""
    finish = files.namer()
    for file in files.files:
        try:
            for graph in file.load():
                yield _paragraph(graph, *finish(graph.name, graph.metadata))
        except EgoEmbedError as error:
            yield error


def _paragraph(graph: WeightedGraph, name: str, facts: dict[str, object]) -> str:
    weights = csr_of(graph).data
    isolated = int((csr_of(graph).indptr[1:] == csr_of(graph).indptr[:-1]).sum())
    changes = [text.format(f"{facts[key]:,}") for key, text in _CHANGES.items() if facts[key]]
    lines = {
        "file": facts["path"],
        "format": facts["format"],
        "columns": facts["columns"],
        "label": facts.get("label"),
        "nodes": f"{graph.n_nodes} ({counted(isolated, 'isolated node')}): {listing(graph.nodes, 4)}",
        "edges": str(graph.n_edges),
        "weights": f"{weights.min():.6g} to {weights.max():.6g}, total {(weights / 2).sum():.10g}"
        if len(weights)
        else None,
        "entries": "; ".join(changes) or "none merged or dropped",
    }
    return "\n".join([name, *(f"  {key:<8} {value}" for key, value in lines.items() if value)])

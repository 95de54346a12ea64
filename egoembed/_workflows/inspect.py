"""How files were understood, in words."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from .._collections.many import infos_of
from .._collections.stream import finished_infos
from .._distances.ego.histograms import flat_feature
from .._features.egonets import FEATURES, measure
from .._graph.batch import Batch
from .._graph.build import symmetrise
from .._graph.core import WeightedGraph, csr_of, edges_of, isolated_nodes, traits_of
from .._io.files import FileSet
from .._io.folders import skipped_files
from .._support.errors import EgoEmbedError, captured, counted, listing

_CHANGES = {
    "entries_merged": "{} merged with the reverse or a repeat of the same edge",
    "zeros_dropped": "{} dropped for weight 0",
}


def describe_files(files: FileSet, paths: Iterable[str]) -> Iterator[str | EgoEmbedError]:
    """A paragraph for each graph, and the error of each file that cannot be read.

    A last line names the files in the folders among `paths` that gave no graph.
    """
    graphs: list[WeightedGraph] = []
    used = set()
    for file in files.files:
        try:
            graphs += file.load()
        except EgoEmbedError as error:
            used.add(file.path)
            yield error
    if graphs:
        infos = finished_infos(infos_of(Batch.of(graphs, (), ())), files)
        yield from map(_paragraph, graphs, infos.names, infos.metadata)
    used |= {Path(graph.metadata["path"]) for graph in graphs}
    if others := [str(file) for path in paths for file in skipped_files(path, used)]:
        yield f"Not read as graphs: {listing(others, 20)}"


def _paragraph(graph: WeightedGraph, name: str, metadata: dict[str, object]) -> str:
    """What `egoembed inspect` prints of one graph: its file, size, weights and changes."""
    _, _, weights = edges_of(graph)
    weight_range = None
    if len(weights):
        weight_range = f"{weights.min():.6g} to {weights.max():.6g}, total {weights.sum():.10g}"
    isolated = counted(len(isolated_nodes(graph)), "isolated node")
    changes = [
        text.format(f"{metadata[key]:,}") for key, text in _CHANGES.items() if metadata.get(key)
    ]
    lines = {
        "file": metadata["path"],
        "format": metadata["format"],
        "columns": metadata["columns"],
        "options": metadata.get("options"),
        "label": metadata.get("label"),
        "nodes": f"{graph.n_nodes} ({isolated}): {listing(graph.nodes, 4)}",
        "edges": f"{graph.n_edges}{' (directed)' if graph.is_directed() else ''}",
        "loops": np.count_nonzero(graph.loops),
        "weights": weight_range,
        "note": " ".join(_flat_features(graph)),
        "entries": "; ".join(changes) or "none merged or dropped",
    }
    return "\n".join([name, *(f"  {key:<8} {value}" for key, value in lines.items() if value)])


def _flat_features(graph: WeightedGraph) -> list[str]:
    """Which of the paper's features cannot tell this graph's nodes apart."""
    if traits_of(graph).signed:
        return []
    with captured():
        features = measure(csr_of(symmetrise(graph))).features()
    return [
        note
        for name, values in zip(FEATURES, features, strict=True)
        for note in flat_feature(name, [values], 100)
    ]

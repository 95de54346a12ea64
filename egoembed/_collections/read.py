"""Reading graphs from files."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from .._graph.core import WeightedGraph
from .._graph.policy import USES, Policy
from .._graph.typing import PerGraph
from .._io.files import find_files
from .._io.options import Column, ReadOptions
from .._support.files import PathLike
from .._support.notices import warns_once
from .labels import report_similar
from .stream import RunOptions, itself, map_batches


@warns_once
def read_graphs(
    path: PathLike | Iterable[PathLike],
    *,
    labels: PathLike | PerGraph | None = None,
    label_column: str | None = None,
    graph: Column = None,
    n_jobs: int | None = None,
    progress: bool = False,
    **options: Any,
) -> list[WeightedGraph]:
    """Read every graph behind files, folders and globs.

    A file may hold many: a long table with a graph column, a stack of matrices, a workbook or a TU
    dataset. Files of a folder come in natural order, and those that are no graphs are skipped with
    a warning.

    Parameters
    ----------
    path : str, path, or an iterable of them
        Files, folders or globs.
    labels : path or mapping, optional
        A table with the columns graph and label (and perhaps group), or a mapping from names to
        labels. Otherwise labels come from subfolder names, from graphs.csv beside a long table, or
        from a TU dataset.
    label_column : str, optional
        The column of that table which holds the labels.
    graph : str or int, optional
        The column that names each row's graph, if it is not called graph or network; "none" reads a
        table with such a column as one graph.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.
    **options
        The other arguments of `read_graph`.

    Returns
    -------
    list of WeightedGraph
        With distinct names, and any label in ``metadata["label"]``.

    Examples
    --------
    >>> import pathlib, tempfile, egoembed as ee
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for name in ("day10.txt", "day2.txt"):
    ...         _ = pathlib.Path(folder, name).write_text("a b 1\\nb c 2\\n")
    ...     graphs = ee.read_graphs(folder, labels={"day2": "calm", "day10": "storm"})
    >>> [(graph.name, graph.metadata["label"]) for graph in graphs]
    [('day2', 'calm'), ('day10', 'storm')]
    """
    chosen = ReadOptions.of(graph=graph, **{"directed": False, "negative": "error", **options})
    files = find_files(path, chosen, labels, label_column)
    graphs: list[WeightedGraph] = []
    for infos, batch in map_batches(itself, files, RunOptions(Policy(), n_jobs, progress), USES):
        names = list(map(str, infos.names))
        graphs += replace(batch, names=names, metadata=infos.metadata)
    report_similar(each.metadata.get("label") for each in graphs)
    return graphs

"""Reading graphs from files."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from .._graph.core import WeightedGraph, renamed
from .._graph.policy import USES, Directed, Policy
from .._io.files import find_files
from .._io.options import Column, ReadOptions
from .._support.docs import with_shared_parameters
from .._support.files import PathLike
from .._support.notices import warns_once
from .labels import report_similar
from .stream import Run, itself, map_graphs


@warns_once
@with_shared_parameters
def read_graph(
    path: PathLike,
    *,
    source: Column = None,
    target: Column = None,
    weight: Column = "auto",
    format: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    key: str | None = None,
    combine: str = "sum",
    negative: str = "error",
    directed: Directed = False,
    bipartite: bool = False,
    count: bool = False,
) -> WeightedGraph:
    """Read one graph from a file as it was saved.

    The format, encoding, delimiter and columns are worked out from the content. Where they cannot be, the
    error names the argument that settles it. Node names in text files stay text.

    Parameters
    ----------
    path : str or path
        A table of edges or a matrix in text, xlsx or Parquet, or a file in one of the formats below. It may be
        packed with gzip, bzip2, xz or zip.
    source, target : str or int, optional
        The columns of the edges' ends, by name or by number from 1.
    weight : str, int or None, default="auto"
        The weight's column or attribute. With None, every edge weighs 1.
    format : str, optional
        "edges" or "matrix" for the shape of a table; or "adjlist", "biogrid", "cytoscape", "dimacs", "dl", "gexf",
        "gml", "graphml", "json", "konect", "lgl", "mat", "metis", "mtx", "ncol", "networkx", "npy", "npz", "pajek",
        "parquet", "sif", "tu", "xlsx" or "zip".
    delimiter : str, optional
        One character; a space stands for any run of blanks.
    decimal : {".", ","}, optional
        The decimal mark, where the numbers do not show it.
    header : bool, optional
        Whether the table's first row names its columns.
    encoding : str, optional
        Needed only beyond UTF-8, UTF-16 and Windows-1252.
    key : str, optional
        The sheet of a workbook, the variable of a .mat or .npz file, or one graph of a long table or stack.
    {combine}
    {negative}
    {directed}
    {bipartite}
    {count}

    Returns
    -------
    WeightedGraph
        Named after the file. Its ``metadata`` tells how the file was understood.

    Examples
    --------
    >>> import pathlib, tempfile, egoembed as ee
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "trade.csv")
    ...     _ = path.write_text("From;To;Value\\nNA;007;1,5\\n")
    ...     graph = ee.read_graph(path)
    >>> graph.name, graph.nodes, float(graph.weights[0, 1])
    ('trade', ('NA', '007'), 1.5)
    """
    options = ReadOptions(source, target, None, format, delimiter, decimal, header, encoding, key)
    policy = Policy(weight, combine, negative, directed, bipartite, count)
    return find_files([path], replace(options, policy=policy)).only()


@warns_once
@with_shared_parameters
def read_graphs(
    path: PathLike | Iterable[PathLike],
    *,
    labels: Any = None,
    label_column: str | None = None,
    graph: Column = None,
    n_jobs: int | None = None,
    progress: bool = False,
    **options: Any,
) -> list[WeightedGraph]:
    """Read every graph behind files, folders and globs.

    A file may hold many: a long table with a graph column, a stack of matrices, a workbook or a TU dataset.
    Files of a folder come in natural order, and those that are no graphs are skipped with a warning.

    Parameters
    ----------
    path : str, path, or an iterable of them
        Files, folders or globs.
    labels : path or mapping, optional
        A table with the columns graph and label (and perhaps group), or a mapping from names to labels.
        Otherwise labels come from subfolder names, from graphs.csv beside a long table, or from a TU dataset.
    label_column : str, optional
        The column of that table which holds the labels.
    graph : str or int, optional
        The column that names each row's graph, if it is not called graph or network; "none" reads a table
        with such a column as one graph.
    {n_jobs}
    {progress}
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
    read = map_graphs(itself, find_files(path, chosen, labels, label_column), Run(Policy(), n_jobs, progress), USES)
    graphs = [renamed(each, str(tag.name), tag.metadata) for tag, each in read]
    report_similar(each.metadata.get("label") for each in graphs)
    return graphs

"""Reading one graph from a file."""

from .._graph.core import WeightedGraph
from .._graph.policy import Directed, Policy
from .._support.files import PathLike
from .._support.notices import warns_once
from .files import find_files
from .options import Column, ReadOptions


@warns_once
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
    combine: str | None = None,
    negative: str = "keep",
    directed: Directed = "auto",
    loops: str = "keep",
    bipartite: bool = False,
    count: bool = False,
) -> WeightedGraph:
    """Read one graph from a file as it was saved.

    The format, encoding, delimiter and columns are worked out from the content. Where they cannot
    be, the error names the argument that settles it. Node names in text files stay text.

    Parameters
    ----------
    path : str or path
        A table of edges or a matrix in text, a workbook or Parquet, or a file in one of the
        formats below. It may be packed with gzip, bzip2, xz, Zstandard or zip.
    source, target : str or int, optional
        The columns of the edges' ends, by name or by number from 1.
    weight : str, int or None, default="auto"
        The weight's column or attribute. With None, every edge weighs 1.
    format : str, optional
        "edges" or "matrix" for the shape of a table; or "adjlist", "biogrid", "cytoscape",
        "dimacs", "dl", "gexf", "gml", "graphml", "json", "konect", "lgl", "mat", "metis", "mtx",
        "ncol", "networkx", "npy", "npz", "pajek", "parquet", "sif", "tu", "xlsx" or "zip".
    delimiter : str, optional
        One character; a space stands for any run of blanks.
    decimal : {".", ","}, optional
        The decimal mark, where the numbers do not show it.
    header : bool, optional
        Whether the table's first row names its columns.
    encoding : str, optional
        Text that is neither UTF-8 nor UTF-16 is otherwise taken for Windows-1252, with a warning.
    key : str, optional
        The sheet of a workbook, the variable of a .mat or .npz file, or one graph of a long table
        or stack.
    combine : {"sum", "mean", "max", "error"}, optional
        What becomes of repeated edges, which with ``directed=False`` include an edge's two
        directions. By default they are added, but rows that look like copies are refused.
    negative : {"keep", "abs", "drop", "error"}, default="keep"
        What becomes of negative weights.
    directed : bool or "auto", default="auto"
        Whether to keep direction. "auto" keeps it where the input declares it, or where a table or
        matrix is neither mirrored nor one-sided.
    loops : {"keep", "drop"}, default="keep"
        What becomes of self-loops. A constant or undefined diagonal is always dropped.
    bipartite : bool, default=False
        Whether rows and columns, or sources and targets, are two kinds of node.
    count : bool, default=False
        Whether each row is one event, so that it weighs 1 and rows add up.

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
    options = ReadOptions(
        source=source,
        target=target,
        format=format,
        decimal=decimal,
        header=header,
        delimiter=delimiter,
        encoding=encoding,
        key=key,
        policy=Policy(weight, combine, negative, directed, bipartite, count, loops),
    )
    return find_files([path], options).only()

"""Which reader a file needs."""

import re
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path

from .._support.errors import EgoEmbedError, listing
from . import arrays, markup, pajek, tables
from .content import as_utf8, read_bytes
from .labels import with_sidecar
from .options import NotAGraphError, ParsedGraph, ReadOptions
from .tu import is_tu, read_tu

Reader = Callable[[bytes, ReadOptions], Iterator[ParsedGraph]]

_BINARY: dict[str, tuple[bytes, Reader]] = {
    "npy": (rb"\x93NUMPY", arrays.read_numpy),
    "mat": (rb"MATLAB \d\.\d MAT-file", arrays.read_mat),
    "npz": (rb"(?s)PK\x03\x04.{26}(?:[^\0/]*?\.npy|header\.json)", arrays.read_npz),
    "xlsx": (rb"PK\x03\x04", tables.read_workbook),
}
_TEXT: dict[str, tuple[bytes, Reader]] = {
    "mtx": (rb"(?i)\s*%+\s*matrixmarket", arrays.read_mtx),
    "pajek": (rb"(?i)(?:[ \t]*(?:[%#][^\n]*)?\n)*[ \t]*\*(?:vertices|network)\b", pajek.read_pajek),
    "graphml": (rb"(?s)\s*<(?:.*?<)?graphml[\s>]", markup.read_graphml),
    "gexf": (rb"(?s)\s*<(?:.*?<)?gexf[\s>]", markup.read_gexf),
    "gml": (rb"(?:[ \t]*(?:(?:#|Creator|Version)[^\n]*)?\n)*[ \t]*graph\s*\[", markup.read_gml),
}
_TABLES = ("csv", "tsv", "tab", "txt", "dat", "edges", "edge", "edgelist", "el", "ncol", "adj", "matrix", "wel", "ssv")
EXTENSIONS = frozenset([*_BINARY, *_TEXT, *_TABLES, "net", "paj", "xml", "xlsm", "mm", "xls"])
_KEYED = (arrays.read_mat, arrays.read_npz, tables.read_workbook)  # these look for the key themselves
_UNSUPPORTED = {
    rb"\x80[\x02-\x05]": "a pickle, which is never loaded",
    rb"\xd0\xcf\x11\xe0": "an old Excel file",
    rb"BZh\d1AY|\xfd7zXZ": "packed with bzip2 or xz",
    rb"PAR1[\x00-\x1f]|\x89HDF": "a Parquet or HDF5 file",
}
_FOREIGN_TEXT = (  # HTML and other XML, JSON, DOT, UCINET and GDF, which could pass for tables
    rb"""(?i)\s*(?:<[?!]|<html|\{\s*["}]|\[\s*[\[{]"""
    rb"|(?:strict\s+)?(?:di)?graph\b[^\n,;]*\{|dl\s+n\s*=|nodedef>)"
)


def extension(path: Path) -> str:
    """The file's extension in lower case, behind any .gz."""
    return Path(path.name.lower().removesuffix(".gz")).suffix[1:]


def stem(path: Path) -> str:
    """The name of a file's graph."""
    name = re.sub(r"(?i)\.gz$", "", path.name)
    if is_tu(path):
        return name.removesuffix("_A.txt")
    return name[: -len(extension(path)) - 1] if extension(path) in EXTENSIONS else name.removeprefix("out.")


def find_graphs(path: Path, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read a file by what it holds; its extension only decides where the content does not."""
    if options.format == "tu" or (options.format is None and is_tu(path)):
        return _chosen(read_tu(path, options), options.key) if options.key else read_tu(path, options)
    data = read_bytes(path)
    for pattern, what in _UNSUPPORTED.items():
        if re.match(pattern, data[:10]):
            raise EgoEmbedError(f"it is {what}. Save the graph as CSV, xlsx or GraphML; gzip is fine.")
    reader = _pick(_BINARY, data, path, options)
    if reader is None:
        data = as_utf8(data, options.encoding)
        reader = _pick(_TEXT, data, path, options)
    if reader is None and options.format is None and re.match(_FOREIGN_TEXT, data[:2000]):
        raise NotAGraphError("its format is not supported. Save the graph as CSV, GraphML, GML, GEXF or Pajek.")
    graphs = (reader or tables.read_text)(data, options)
    first = next(graphs)
    sidecar = path.with_name("graphs.csv")
    graphs = chain([first], graphs)
    if first.format.endswith("long table") and sidecar.is_file() and sidecar != path:
        graphs = with_sidecar(graphs, sidecar)
    return _chosen(graphs, options.key) if options.key and first.part and reader not in _KEYED else graphs


def _chosen(graphs: Iterator[ParsedGraph], key: str) -> Iterator[ParsedGraph]:
    parts = []
    for graph in graphs:
        if graph.part == key:
            return iter([graph])
        parts.append(graph.part)
    raise EgoEmbedError(f"it holds no graph called {key!r}. Give --key one of {listing(parts)}.")


def _pick(readers: dict[str, tuple[bytes, Reader]], data: bytes, path: Path, options: ReadOptions) -> Reader | None:
    if options.format in readers:
        return readers[options.format][1]
    if options.format not in (None, "edges", "matrix"):
        return None
    for pattern, reader in readers.values():
        if re.match(pattern, data[:20_000]):
            return reader
    name = extension(path)
    by_name = name in readers and options.format is None and (name != "mat" or b"\0" in data[:200])
    return readers[name][1] if by_name else None

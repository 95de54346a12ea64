"""The one table of formats, and the choice among them."""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from .._support.checks import choice
from .._support.errors import EgoEmbedError, listing
from .._support.notices import about, report_ignored
from .arrays import guarded
from .folders import PACKAGING, graph_files, natural_key, report_skipped
from .formats import (
    adjlist,
    biogrid,
    cytoscape_table,
    dimacs,
    gexf,
    gml,
    graphml,
    konect,
    lgl,
    mat,
    metis,
    mtx,
    ncol,
    networkx_edges,
    node_link,
    npy,
    npz,
    pajek,
    parquet,
    sif,
    table,
    tu,
    ucinet,
    xlsx,
)
from .labels import with_sidecars
from .options import NotAGraphError, ReadOptions
from .parsed import Format, ParsedGraph
from .source import Source, extension, open_zip, unpacked_name


def _parse_zip(source: Source, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read an archive's members as the files of a folder."""
    archive = guarded("zip", lambda: open_zip(source.data))
    archive.filename = source.name
    names = sorted(
        (name for name in archive.namelist() if name and not PACKAGING.search(name)),
        key=natural_key,
    )
    members = list(
        graph_files([zipfile.Path(archive, name) for name in names], KNOWN, options.format is None)
    )
    if not members:
        raise NotAGraphError("this archive holds no graph files. Unpack it, and name the files.")
    for member in members:
        folder, prefix = (
            member.at.rpartition("/")[0].rpartition("/")[2],
            stem(member.name) if members[1:] else None,
        )
        try:
            with about(member.at):
                graphs = list(
                    parse_file(
                        Source(member, options.encoding),
                        replace(options, key=None) if prefix else options,
                    )
                )
        except NotAGraphError as error:
            if not prefix:
                raise
            report_skipped(member.at, error)
            continue
        for graph in graphs:
            several = len({each.at.rpartition("/")[0] for each in members}) > 1
            part = (
                graph.part
                if graph.format.endswith("long table")
                else "/".join(filter(None, [prefix, graph.part]))
            )
            yield replace(
                graph,
                part=part or None,
                metadata=({"label": folder} if several else {}) | graph.metadata,
            )


ZIP = Format(
    "zip",
    _parse_zip,
    ("zip",),
    lambda source: source.head.startswith(b"PK\x03\x04") and source.extension != "xlsx",
    table.FORMAT.takes,
)

# The first format whose test accepts a file wins; then one whose extension it has; and otherwise it
# is a table.
FORMATS: tuple[Format, ...] = (
    tu.FORMAT,
    npy.FORMAT,
    mat.FORMAT,
    npz.FORMAT,
    xlsx.FORMAT,
    ZIP,
    parquet.FORMAT,
    mtx.FORMAT,
    pajek.FORMAT,
    graphml.FORMAT,
    gexf.FORMAT,
    gml.FORMAT,
    node_link.FORMAT,
    ucinet.FORMAT,
    dimacs.FORMAT,
    konect.FORMAT,
    biogrid.FORMAT,
    cytoscape_table.FORMAT,
    networkx_edges.FORMAT,
    adjlist.FORMAT,
    metis.FORMAT,
    ncol.FORMAT,
    sif.FORMAT,
    lgl.FORMAT,
)
KNOWN = frozenset(
    [
        *(each for form in FORMATS for each in form.extensions),
        *table.EXTENSIONS,
        "net",
        "xml",
        "mat",
        "graph",
        "xls",
    ]
)
_SHAPES = ("edges", "matrix")  # of a table, whatever holds it
_HOLD_TABLES = (
    "npy",
    "mat",
    "npz",
    "xlsx",
    "zip",
    "parquet",
    "mtx",
    "pajek",
    "graphml",
    "gexf",
    "gml",
    "konect",
    "networkx",
    "tu",
)
_ALIASES = {
    "edgelist": "edges",
    "edge-list": "edges",
    "adjacency": "matrix",
    "net": "pajek",
    "cyjs": "json",
}
_REFUSED_BYTES = {
    rb"\x80[\x02-\x05]": "a pickle, which is never loaded",
    rb"\xd0\xcf\x11\xe0": "an old Excel file",
    rb"MATLAB 7\.3": "a MATLAB v7.3 file (in MATLAB, '-v7' saves one that can be read)",
    rb"\x89HDF": "an HDF5 file",
    rb"ARROW1\0|FEA1[\0-\x1f]": "a Feather file",
    rb"RD[XA][23]\n|X\n\0\0\0[\x02\x03]": "an R data file",
    rb"7z\xbc\xaf|Rar!\x1a|(?s:.{257})ustar[\0 ]": "a 7z, RAR or tar archive",
}
_REFUSED_TEXT = {
    rb"(?i)(?:\s|//[^\n]*|/\*(?s:.*?)\*/)*+"
    rb"(?:strict\s+)?(?:di)?graph\b[^\n,;]*\s*\{": "a Graphviz DOT file",
    rb"(?i)\s*nodedef>": "a GDF file",
    rb"(?i)\s*(?:<[?!]|<html)": "HTML, or XML of an unknown kind",
}


def checked_format(options: ReadOptions) -> ReadOptions:
    """The options with the format's own name, if one is given."""
    if options.format is None:
        return options
    name = _ALIASES.get(str(options.format).lower(), options.format)
    return replace(
        options, format=choice("format", name, [*_SHAPES, *(each.name for each in FORMATS)])
    )


def stem(name: str) -> str:
    """The name of a file's graph."""
    name = unpacked_name(name)
    if name.lower().endswith(".zip"):
        return stem(name[:-4])
    own = extension(name)
    return name[: -len(own) - 1] if own in KNOWN else name.removeprefix("out.")


def _refuse(refused: dict[bytes, str], head: bytes, kind: type[EgoEmbedError]) -> None:
    for pattern, what in refused.items():
        if re.match(pattern, head):
            raise kind(
                f"it is {what}: that is not supported. Save the graph as CSV, xlsx or GraphML."
            )


def choose_format(source: Source, options: ReadOptions) -> Format:
    """The format that the caller named, or that the file's banner or extension shows."""
    _refuse(_REFUSED_BYTES, source.head, EgoEmbedError)
    if options.format not in (None, *_SHAPES) and not (
        source.extension == "zip" and ZIP.test(source)
    ):
        return next(each for each in FORMATS if each.name == options.format)
    # Then the caller takes it for a table.
    told = options.format is not None or options.source is not None
    offered = [
        each for each in FORMATS if not told or each.name in _HOLD_TABLES or "source" in each.takes
    ]
    found = next((each for each in offered if each.test(source)), None)
    found = found or next((each for each in offered if source.extension in each.extensions), None)
    if found is None and options.format is None:
        _refuse(_REFUSED_TEXT, source.text_head[:4000], NotAGraphError)
    return found or table.FORMAT


def parse_file(source: Source, options: ReadOptions, alone: bool = False) -> Iterator[ParsedGraph]:
    """Read a file's graphs.

    If it is the only file of a call, options that mean nothing to it are reported.
    """
    form = choose_format(source, options)
    graphs = form.parse(
        source, replace(options, format=None) if options.format == "zip" else options
    )
    first = next(graphs, None)
    if first is None:
        raise NotAGraphError("it holds no graph. Check the file.")
    if alone:
        given = {name: getattr(options, name) is not None for name in (*table.FORMAT.takes, "key")}
        given |= {
            "weight": options.weight not in ("auto", None),
            "key": given["key"] and not (first.part or form is ZIP),
        }
        report_ignored(
            [name for name in given if given[name] and name not in form.takes],
            f"this {first.format}",
        )
    graphs = chain([first], graphs)
    if first.format.endswith("long table") and form is not ZIP:
        graphs = with_sidecars(graphs, source)
    return (
        _chosen(graphs, options.key)
        if options.key and first.part and "key" not in form.takes
        else graphs
    )


def _chosen(graphs: Iterator[ParsedGraph], key: str) -> Iterator[ParsedGraph]:
    parts = []
    for graph in graphs:
        if graph.part == key:
            return iter([graph])
        parts.append(graph.part)
    raise EgoEmbedError(f"it holds no graph called {key!r}. Give --key one of {listing(parts)}.")

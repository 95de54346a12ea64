"""The one table of formats, and the choice among them."""

import re
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import PurePosixPath

from .._graph.long_table import LongTable
from .._graph.records import Records
from .._support.checks import choice
from .._support.errors import EgoEmbedError, about, listing, report_ignored
from .folders import graph_files, natural_key, report_skipped
from .formats import arrays, documents, exports, lines, pajek_dl, tables, tu
from .options import Format, NotAGraphError, ParsedGraph, ReadOptions
from .source import Source, extension, library_errors, open_zip, uncompressed_name
from .study_table import add_node_table, add_sidecars

_PACKAGING = re.compile(r"^$|/$|^__MACOSX/|(^|/)\.")  # folders and hidden files in an archive


def _parse_zip(source: Source, options: ReadOptions) -> Iterable[ParsedGraph]:
    """Read an archive's members as the files of a folder."""
    if options.format == "zip":
        options = replace(options, format=None)
    with library_errors("zip"):
        archive = open_zip(source.data)
    archive.filename = source.name
    names = sorted(
        (name for name in archive.namelist() if not _PACKAGING.search(name)), key=natural_key
    )
    paths = [zipfile.Path(archive, name) for name in names]
    members = list(graph_files(paths, wanted_extensions(options)))
    if not members:
        raise NotAGraphError("this archive holds no graph files. Unpack it, and name the files.")
    if len(members) == 1:
        return _parse_member(members[0], options)
    graphs = _parse_members(members, replace(options, key=None))
    return _chosen(graphs, options.key) if options.key else graphs


def _parse_member(member: zipfile.Path, options: ReadOptions) -> list[ParsedGraph]:
    with about(member.at):
        return list(parse_file(Source(member, options.encoding), options))


def _parse_members(members: list[zipfile.Path], options: ReadOptions) -> Iterator[ParsedGraph]:
    folders = [PurePosixPath(member.at).parent for member in members]
    has_subfolders = len(set(folders)) > 1
    for member, folder in zip(members, folders, strict=True):
        try:
            graphs = _parse_member(member, options)
        except NotAGraphError as error:
            report_skipped(member.at, error)
            continue
        label = {"label": folder.name} if has_subfolders else {}
        for graph in graphs:
            part = graph.name_under(stem(member.name))
            yield replace(graph, part=part, metadata=label | graph.metadata)


def _is_zip(source: Source) -> bool:
    is_workbook = source.extension in ("xlsx", "xlsm", "xlsb", "ods")
    return source.head.startswith(b"PK\x03\x04") and not is_workbook


_ZIP = Format("zip", _parse_zip, "zip", _is_zip, f"{tables.TEXT.takes} key")

# The first format whose test accepts a file wins, and then one whose extension it has. Any other
# file is a table of text. These formats are recognised even if the caller describes a table:
_UNMISTAKABLE = (
    tu.FORMAT,
    arrays.NPY,
    arrays.MAT,
    arrays.NPZ,
    tables.WORKBOOK,
    _ZIP,
    tables.PARQUET,
    arrays.MTX,
    pajek_dl.PAJEK,
    documents.GRAPHML,
    documents.GEXF,
    documents.GML,
    exports.KONECT,
    exports.BIOGRID,
)
FORMATS = (
    *_UNMISTAKABLE,
    documents.JSON,
    pajek_dl.DL,
    lines.DIMACS,
    exports.CYTOSCAPE,
    lines.NETWORKX,
    lines.ADJLIST,
    lines.METIS,
    lines.NCOL,
    lines.SIF,
    lines.LGL,
)
_EXTENSIONS = {word for each in (*FORMATS, tables.TEXT) for word in each.extensions.split()}
_EXTENSIONS |= {"net", "xml", "mat", "graph", "xls"}  # which several formats share
_SHAPES = ("edges", "matrix")  # of a table, whatever holds it
_ALIASES = {
    "edgelist": "edges",
    "edge-list": "edges",
    "adjacency": "matrix",
    "net": "pajek",
    "cyjs": "json",
    "xls": "xlsx",
}
_REFUSED_BYTES = {
    rb"\x80[\x02-\x05]": "a pickle, which is never loaded",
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


def wanted_extensions(options: ReadOptions) -> set[str] | None:
    """The extensions of the files to read in a folder, or None if a given format allows any."""
    return _EXTENSIONS if options.format is None else None


def checked_format(options: ReadOptions) -> ReadOptions:
    """The options with the format's own name, if one is given."""
    if options.format is None:
        return options
    name = _ALIASES.get(str(options.format).lower(), options.format)
    known = [*_SHAPES, *(each.name for each in FORMATS)]
    return replace(options, format=choice("format", name, known))


def stem(name: str) -> str:
    """The name of a file's graph."""
    name = uncompressed_name(name)
    if extension(name) not in _EXTENSIONS:
        return name.removeprefix("out.")  # as KONECT calls its files
    bare, _, own = name.rpartition(".")
    return stem(bare) if own.lower() == "zip" else bare


def _refuse(refused: dict[bytes, str], head: bytes, error: type[EgoEmbedError]) -> None:
    for pattern, what in refused.items():
        if re.match(pattern, head):
            raise error(
                f"it is {what}: that is not supported. Save the graph as CSV, xlsx or GraphML."
            )


def choose_format(source: Source, options: ReadOptions) -> Format:
    """The format that the caller named, or that the file's banner or extension shows."""
    _refuse(_REFUSED_BYTES, source.head, EgoEmbedError)
    is_for_members = source.extension == "zip" and _is_zip(source)
    if options.format not in (None, *_SHAPES) and not is_for_members:
        return next(each for each in FORMATS if each.name == options.format)
    describes_table = options.format is not None or options.source is not None
    offered = (*_UNMISTAKABLE, lines.NETWORKX) if describes_table else FORMATS
    by_test = (each for each in offered if each.test(source))
    by_extension = (each for each in offered if source.extension in each.extensions.split())
    found = next(chain(by_test, by_extension), tables.TEXT)
    if found is tables.TEXT and options.format is None:
        _refuse(_REFUSED_TEXT, source.text_head[:4000], NotAGraphError)
    return found


def parse_file(source: Source, options: ReadOptions, alone: bool = False) -> Iterator[ParsedGraph]:
    """Read a file's graphs. If it is `alone` in its call, options of no use to it are reported."""
    file_format = choose_format(source, options)
    takes = file_format.takes.split()
    rest = iter(file_format.parse(source, options))
    first = next(rest, None)
    if first is None:
        raise NotAGraphError("it holds no graph. Check the file.")
    graphs: Iterator[ParsedGraph] = chain([first], rest)
    if first.own_names and file_format is not _ZIP:
        parsed = list(graphs)
        add_sidecars(
            [each.content for each in parsed if isinstance(each.content, LongTable)], source
        )
        graphs = iter(parsed)
    elif file_format is tables.TEXT and isinstance(first.content, Records):
        add_node_table(first.content, source)
    if (first.part or isinstance(first.content, LongTable)) and options.key and "key" not in takes:
        takes.append("key")
        graphs = iter(_chosen(graphs, options.key))
    if alone:
        given = {name: getattr(options, name) is not None for name in _ZIP.takes.split()}
        given["weight"] = options.policy.names_weight
        ignored = [name for name in given if given[name] and name not in takes]
        report_ignored(ignored, f"this {first.format}")
    return graphs


def _chosen(graphs: Iterable[ParsedGraph], key: str) -> list[ParsedGraph]:
    parts = []
    for graph in chain.from_iterable(each.split() for each in graphs):
        if graph.part == key:
            return [graph]
        parts.append(graph.part)
    raise EgoEmbedError(f"it holds no graph called {key!r}. Give --key one of {listing(parts)}.")

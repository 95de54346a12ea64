"""From paths, folders and globs to named graphs."""

import glob
import os
import re
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import chain, groupby, islice
from operator import itemgetter
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from .._graph.batch import Batch
from .._graph.core import WeightedGraph
from .._graph.long_table import LongTable
from .._graph.policy import Directed, Policy
from .._graph.records import Records
from .._graph.tables.edges import ends_come_later
from .._graph.tables.table import PaperworkError
from .._support.checks import choice
from .._support.errors import EgoEmbedError, about, captured, listing, report_ignored, warns_once
from .._support.files import PathLike
from .folders import (
    GRAPH_SIDECAR,
    NODE_SIDECAR,
    expand,
    graph_files,
    is_result,
    natural_key,
    report_skipped,
    subfolders,
)
from .formats import arrays, documents, exports, lines, pajek_dl, tables, tu
from .formats.tables import parse_table, text_table
from .formats.tu import dataset_name
from .options import Column, Format, NotAGraphError, ParsedGraph, ReadOptions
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
    """The graphs of one file in an archive, which messages name."""
    with about(member.at):
        return list(parse_file(Source(member, options.encoding), options))


def _parse_members(members: list[zipfile.Path], options: ReadOptions) -> Iterator[ParsedGraph]:
    """The graphs of an archive's files, named after those and labelled by their subfolders."""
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
    """Whether a file is a zip archive, and not a workbook in that container."""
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
    """Raise the `error` if a file's first bytes match the pattern of a format that is not read."""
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
    """The one graph of a file that the argument `key` names."""
    parts = []
    for graph in chain.from_iterable(each.split() for each in graphs):
        if graph.part == key:
            return [graph]
        parts.append(graph.part)
    raise EgoEmbedError(f"it holds no graph called {key!r}. Give --key one of {listing(parts)}.")


_SMALL_FILE = 100_000  # bytes, below which a parse costs more to start than to run
# A file of a TU dataset, or one that may have a table of nodes beside it, is not plain.
_PLAIN_NAME = re.compile(
    r"(?i).*(?<!_A)(?<![^a-z]edges)(?<!^edges)\.(?:csv|tsv|txt|edges|edgelist)"
)
_PLAIN_START = re.compile(
    rb"(?i)(?=[\w.-]+(?P<mark>[,\t ]))"
    rb"(?P<header>(?:source(?P=mark)target|from(?P=mark)to)(?:(?P=mark)weight)?\n)?"
)


def graph_name(path: Path) -> str:
    """What the graph of a file is called."""
    dataset = dataset_name(path.name)
    if dataset and any(path.parent.glob(f"{glob.escape(dataset)}_graph_indicator.*")):
        return dataset
    return stem(path.name)


@dataclass(frozen=True)
class GraphFile:
    """A file that is yet to be read, small enough to send to the worker that will read it."""

    path: Path
    name: str
    options: ReadOptions
    label: str | int | None = None
    optional: bool = False  # found in a folder, so it may be something else
    only_one: bool = False
    alone: bool = False  # no other file of the call could have a use for an option
    home: str = field(default_factory=os.getcwd)

    @classmethod
    def single(cls, path: PathLike, policy: Policy) -> "GraphFile":
        """A path that stands for one graph in a call with this policy."""
        return cls(Path(path), graph_name(Path(path)), _under(ReadOptions(), policy), only_one=True)

    @cached_property
    def size(self) -> int:
        """Its bytes on disk, or 0 if it is a pipe or is not there."""
        try:
            return os.stat(os.path.join(self.home, self.path)).st_size
        except OSError:
            return 0

    def parse(self) -> Iterator[ParsedGraph]:
        """What the file holds. A long table or a TU dataset is still in one piece."""
        try:
            with about(str(self.path)):
                path = self.home / self.path
                if not self.optional and path.is_dir():
                    raise EgoEmbedError("it is a folder, not one graph. Call read_graphs(path).")
                source = Source(path, self.options.encoding)
                if self.optional and is_result(source):
                    raise PaperworkError(
                        "it is a result of egoembed's, and does not look like a graph file."
                    )
                return parse_file(source, self.options, self.alone)
        except NotAGraphError as error:
            if not self.optional:
                raise
            report_skipped(self.path, error)
            return iter(())

    def read(self) -> Iterator[WeightedGraph | Batch]:
        """Read the file's graphs one by one or, from a long table, a batch at a time."""
        found = self._built(self.parse())
        while True:
            # The caller's own errors and notices must not get this file's name.
            with about(str(self.path)):
                item = next(found, None)
            if item is None:
                return
            yield item

    def _built(self, parsed: Iterable[ParsedGraph]) -> Iterator[WeightedGraph | Batch]:
        """Apply the policy to what the file holds, and add the label of its folder."""
        if self.only_one:
            parsed = list(islice(chain.from_iterable(each.split() for each in parsed), 2))
            if len(parsed) > 1:
                raise EgoEmbedError(
                    "it holds several graphs, not one. Call read_graphs(path), or choose with "
                    "--key."
                )
        for found in parsed:
            if self.label is not None:
                found.metadata = {"label": self.label, **found.metadata}
            yield from found.built(self.options.policy, self.name, str(self.path))

    def load(self) -> Iterator[WeightedGraph]:
        """Read the file's graphs one by one."""
        for item in self.read():
            yield from item if isinstance(item, Batch) else [item]


def read_files(files: Iterable[GraphFile]) -> Iterator[WeightedGraph | Batch]:
    """What `read` gives for each of some files with the same options, in order.

    Small edge lists of one layout are parsed as one text.
    """
    texts = ((file, *_plain_text(file)) for file in files)
    for (pattern, header), run in groupby(texts, itemgetter(1, 2)):
        own, _, _, rows = zip(*run, strict=True)
        batch = _read_as_one(own, header, rows) if pattern and len(own) > 1 else None
        yield from [batch] if batch else chain.from_iterable(file.read() for file in own)


def _plain_text(file: GraphFile) -> tuple[re.Pattern[bytes] | None, bytes, bytes]:
    """The pattern of a file's rows, its header and its rows, if reading it needs no guess.

    Such a file has a header such as source,target,weight or none, at least five rows, and only
    short names and plain numbers in them. Any other has no pattern.
    """
    options = file.options
    has_defaults = options == ReadOptions(policy=options.policy)
    is_plain = has_defaults and _PLAIN_NAME.fullmatch(file.path.name)
    if not (is_plain and 0 < file.size < _SMALL_FILE) or options.policy.bipartite:
        return None, b"", b""
    try:
        with open(os.path.join(file.home, file.path), "rb", buffering=0) as stream:
            text = stream.read().replace(b"\r\n", b"\n").removesuffix(b"\n") + b"\n"
    except OSError:
        return None, b"", b""
    match = _PLAIN_START.match(text)
    if match is None:
        return None, b"", b""
    header = match["header"] or b""
    rows = text[len(header) :]
    first_row = rows[: rows.find(b"\n")].split(match["mark"])
    pattern = _plain_rows(match["mark"], len(first_row), bool(header), first_row[0].isdigit())
    may_be_counts = first_row[-1] == b"%d" % (rows.count(b"\n") - 1)
    if not pattern.fullmatch(rows) or (may_be_counts and not header):
        return None, b"", b""
    if len(first_row) == 3 and not header:
        cells = rows.replace(match["mark"], b" ").split()
        if ends_come_later(*(set(cells[j::3]) for j in range(3))):
            return None, b"", b""
    return pattern, header, rows


@lru_cache(maxsize=64)
def _plain_rows(mark: bytes, width: int, has_header: bool, are_ids: bool) -> re.Pattern[bytes]:
    """Without a header, two words may be one, and weights of 0 may be the cells of a matrix."""
    name = rb"(?:0|[1-9]\d{0,7}+)"
    if not are_ids and (has_header or width == 3):
        name = rb"(?!(?i:source|target|from|to|weight|inf\w*+|nan?|none|null)\b)[A-Za-z][\w.-]*+"
    weight = rb"(?!0\n)-?\d{1,8}+(?:\.\d++)?+(?:e-\d\d)?+"
    return re.compile(rb"(?:%b\n){5,}+" % mark.join([name, name, weight][:width]))


def _read_as_one(files: Sequence[GraphFile], header: bytes, rows: Sequence[bytes]) -> Batch | None:
    """The graphs of like files, or None if anything is to be said, which must name its file."""
    options = files[0].options
    row_graphs = np.repeat(np.arange(len(files)), [own.count(b"\n") for own in rows])
    labels = [{} if file.label is None else {"label": file.label} for file in files]
    with captured() as notices, suppress(EgoEmbedError):
        parsed = parse_table(text_table(b"".join([header, *rows]), options), options)
        records = parsed.content
        if isinstance(records, Records) and len(records.tails) == len(row_graphs):
            table = LongTable(records, row_graphs, [file.name for file in files], labels)
            whole = replace(parsed, content=table, own_names=True)
            batch = Batch.joined(whole.built(options.policy, "", ""))  # type: ignore[arg-type]
            pairs = zip(batch.metadata, files, strict=True)
            metadata = [own | {"path": str(file.path)} for own, file in pairs]
            return None if notices else replace(batch, metadata=metadata)
    return None


def _under(options: ReadOptions, policy: Policy) -> ReadOptions:
    """The options of a call's policy, with those that were chosen for the files on top."""
    if policy.weight == "weight":  # which many files spell otherwise, or not at all
        policy = replace(policy, weight="auto")
    return replace(options, policy=replace(policy, **dict(options.policy.options)))


@dataclass
class FileSet:
    """The files behind some paths, and the `StudyTable` that tells of their graphs, if any."""

    files: list[GraphFile]
    table: Any = None

    def under(self, policy: Policy) -> "FileSet":
        """These files, to be read in a call with this policy."""
        options = _under(self.files[0].options, policy)
        return replace(self, files=[replace(file, options=options) for file in self.files])

    def only(self) -> WeightedGraph:
        """Read the one graph that these files must hold."""
        if len(self.files) > 1:
            raise EgoEmbedError(
                f"found {len(self.files)} files, not one graph. Name one file, or call read_graphs."
            )
        return next(replace(self.files[0], only_one=True).load())

    def is_small(self) -> bool:
        """Whether these are a few files of under 100 kB in all."""
        return len(self.files) <= 8 and sum(file.size for file in self.files) < 100_000

    def without(self, output: PathLike | None) -> "FileSet":
        """Leave out an earlier result among the files. No other input may be written over."""
        if output is None or not os.path.isfile(output):
            return self
        others = [file for file in self.files if not file.path.samefile(output)]
        is_companion = any(path.samefile(output) for path in self._companions())
        is_input = is_companion or len(others) < len(self.files)
        if is_input and not (others and is_result(Source(Path(output)))):
            raise EgoEmbedError(
                f"{output} is also an input and would be lost. Choose another name."
            )
        return replace(self, files=others)

    def _companions(self) -> list[Path]:
        """The files that may be opened beside those that hold the edges."""
        patterns = set()
        for file in self.files:
            patterns |= {(file.path.parent, f"{name}*") for name in (GRAPH_SIDECAR, NODE_SIDECAR)}
            if dataset := dataset_name(file.path.name):
                patterns.add((file.path.parent, f"{glob.escape(dataset)}_*"))
        paths = [path for folder, pattern in patterns for path in folder.glob(pattern)]
        return [path for path in paths if path.is_file()]


def numbered_repeats(names: Iterable[str]) -> list[str]:
    """The names, of which one that came before gains a number, as in "ann (2)"."""
    distinct: dict[str, None] = {}
    n_repeats: Counter[str] = Counter()
    for name in names:
        own = name
        while own in distinct:
            n_repeats[name] += 1
            own = f"{name} ({n_repeats[name] + 1})"
        distinct[own] = None
    return list(distinct)


def find_files(paths: Any, options: ReadOptions, tables: Iterable[str | None] = ()) -> FileSet:
    """List the files behind paths, folders and globs, with their subfolders as labels.

    The `tables` of the study may lie among them, and are left out.
    """
    options = checked_format(options)
    if isinstance(paths, str | bytes) or not isinstance(paths, Iterable):
        paths = [paths]
    found = [each for path in paths for each in expand(path, wanted_extensions(options))]
    if not found:
        raise EgoEmbedError("no path was given. Give at least one file or folder.")
    for table in filter(None, tables):
        found = [(path, how) for path, how in found if not path.samefile(table)] or found

    paths = [path for path, _ in found]
    folders = subfolders(paths)
    names = _distinct_names(paths, folders)
    are_numbers = all(re.fullmatch(r"0|[1-9]\d{0,17}", folder) for folder in folders)
    labels = [int(folder) if are_numbers else folder or None for folder in folders]
    home = os.getcwd()
    alone = len(found) == 1
    files = [
        GraphFile(path, name, options, label, was_found and not alone, False, alone, home)
        for (path, was_found), name, label in zip(found, names, labels, strict=True)
    ]
    return FileSet(files)


def _distinct_names(paths: list[Path], folders: list[str]) -> list[str]:
    """Names that would clash get their folder, and then their extension."""
    names = list(map(graph_name, paths))
    for longer in (graph_name, lambda path: path.name):
        counts = Counter(names)
        names = [
            f"{folder}/{longer(path)}".lstrip("/") if counts[name] > 1 else name
            for name, folder, path in zip(names, folders, paths, strict=True)
        ]
    return names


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
        formats below. It may be compressed with gzip, bzip2, xz, Zstandard or zip.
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

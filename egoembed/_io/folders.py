"""Which files of a folder or archive may hold graphs."""

import csv
import fnmatch
import glob
import os
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from .._graph.tables.table import PaperworkError
from .._support.errors import EgoEmbedError, WrongTypeError, captured, notice, relay
from .._support.files import PathLike
from .formats.tu import dataset_name
from .source import Source, extension, uncompressed_name

GRAPH_SIDECAR = "graphs.csv"  # these two describe the graphs of a long table beside them
NODE_SIDECAR = "nodes.csv"
_EDGE_TABLE = re.compile(r"(?i)(?<![a-z])edges(?=\.\w+$)")
_PAPERWORK = re.compile(
    r"(?i)[.~]|__|(meta|ent)\.(?!(csv|tsv|txt)$)|(.*[ _-])?read.?me|licen[cs]e[\w-]*(\.txt)?$"
    r"|(copying|citation|change(log|s)|notes?|requirements|makefile)(\.txt|\.cff)?$"
    r"|.*\.(md|rst|pdf|html?|docx?|png|svg|jpe?g|gif|py|ipynb|r|m|sh|log|bib|ya?ml|toml|ini)$"
)
# How the header of each table that the command line writes begins. A star stands for any text.
_RESULT_HEADERS = (
    "node,d,c,p,",
    "graph,node,d,c,p,",
    "node,degree,relative_degree,*",
    "graph,node,degree,relative_degree,*",
    "graph,*_q00,*",
    "graph,mode_*",
    "graph,[dcp]0,*",
    "graph,[dcp]0_[cp]0*",
    "graph,nodes,edges,mean_degree,*",
    "graph,netlsd_0,*",
    "graph,clustering_0,",
    "graph,predicted,*",
    "graph,label,predicted,*",
    "metric,pair_aupr,*",
    "query,rank,neighbor,*",
    "period,score,*",
    "filter,parameter,weight_removed,*",
    "feature,side,graph,node,*",
    "source,target,a,b,share,*",
    "source,target,effect,statistic,*",
    "node,feature,effect,*",
    "term,df,r2,*",
    "a,b,statistic,effect_size,*",
)
_RESULT_HEADER = re.compile("|".join(map(fnmatch.translate, _RESULT_HEADERS)))


def natural_key(name: str) -> list[Any]:
    """Order names as people do: g2 before g10, and a folder's files together."""
    pieces = re.split(r"(\d+)", name.casefold().replace("\\", "/").replace("/", "\0"))
    return [int(piece) if i % 2 else piece for i, piece in enumerate(pieces)]


def is_result(source: Source) -> bool:
    """Whether a file begins like a table that the command line writes, or a matrix of distances."""
    header, _, rest = source.text_head.decode(errors="replace").partition("\n")
    if _RESULT_HEADER.match(f"{header},"):
        return True
    if not header.startswith("graph,"):
        return False
    titles, first_row = (next(csv.reader([line])) for line in (header, rest.partition("\n")[0]))
    return len(first_row) > 2 and first_row[:2] == [*titles[1:2], "0.0"]


def report_skipped(name: object, reason: object) -> None:
    """Tell that a file was passed over, and why, unless it surely holds no graph."""
    if not isinstance(reason, PaperworkError):
        notice("skipped file", f"skipped {reason}", subject=str(name))


def node_table_name(name: str) -> str | None:
    """What the table of nodes beside a table of edges is called: nodes.csv beside edges.csv."""
    spellings = {"EDGES": "NODES", "Edges": "Nodes"}
    renamed, n_found = _EDGE_TABLE.subn(
        lambda word: spellings.get(word[0], "nodes"), uncompressed_name(name)
    )
    return renamed if n_found else None


def graph_files(files: Sequence[Any], extensions: Collection[str] | None) -> Iterator[Any]:
    """Leave out paperwork, what belongs to another file and, with a warning, unknown extensions.

    Without `extensions`, a file may have any.
    """
    names = {uncompressed_name(str(file)) for file in files}
    if any(name.endswith("num-node-list.csv") for name in names):
        raise EgoEmbedError(
            "this is a raw folder of the Open Graph Benchmark, whose edges make many graphs. Load "
            "it with ogb's PygGraphPropPredDataset, and pass that."
        )
    datasets = filter(None, map(dataset_name, names))
    prefixes = tuple(f"{name}_" for name in datasets if f"{name}_graph_indicator.txt" in names)
    edge_tables = list(filter(_EDGE_TABLE.search, names))
    sidecars = {*map(node_table_name, edge_tables)}
    for name in edge_tables:
        folder = name.removesuffix(os.path.basename(name))
        sidecars |= {folder + GRAPH_SIDECAR, folder + NODE_SIDECAR}
    for file in files:
        path = str(file)
        is_part_of_dataset = path.startswith(prefixes) and not dataset_name(path)
        if uncompressed_name(path) in sidecars or is_part_of_dataset or _PAPERWORK.match(file.name):
            continue
        own = extension(file.name)
        if extensions is None or own in extensions or not own or file.name.startswith("out."):
            yield file
        else:
            shown = getattr(file, "at", file)  # a member's name within its archive
            report_skipped(file, f"{shown}, whose extension is unknown. Name it to have it read.")


def skipped_files(given: PathLike, read: Collection[Path]) -> list[Path]:
    """The files in a folder that are not among those to be read."""
    path = Path(os.path.expanduser(given))
    return (
        [file for file in _walk(_entries(path), set()) if file not in read] if path.is_dir() else []
    )


def expand(given: PathLike, extensions: Collection[str] | None) -> list[tuple[Path, bool]]:
    """The files behind a path or glob, and whether each was found rather than named."""
    if not isinstance(given, str | os.PathLike):
        raise WrongTypeError(
            f"{type(given).__name__} is no path. For a graph in memory, call as_graph(obj)."
        )
    path = Path(os.path.expanduser(given))
    if os.path.isdir(path):
        entries = _entries(path)
    elif os.path.exists(path):
        return [(path, False)]
    else:
        entries = list(map(Path, glob.glob(str(path), recursive=True)))
        if not entries:
            raise EgoEmbedError(f"{given} does not exist. Check the path.")
    with captured() as notices:
        files = list(dict.fromkeys(_walk(entries, {path.resolve()})))
        found = [(file, True) for file in graph_files(files, extensions)]
    if not found:
        raise EgoEmbedError(f"{given} holds no graph files. Name the files, or give --format.")
    relay(notices)
    return found


def _walk(entries: Iterable[Path], visited: set[Path]) -> Iterator[Path]:
    """The files among and below these paths, in natural order. No folder is entered twice."""
    for path in sorted(entries, key=lambda path: (natural_key(str(path)), str(path))):
        if not path.is_dir():
            yield path
        elif not path.name.startswith((".", "__")) and path.resolve() not in visited:
            visited.add(path.resolve())
            yield from _walk(_entries(path), visited)


def _entries(folder: Path) -> list[Path]:
    """The files and subfolders of a folder."""
    try:
        return list(folder.iterdir())
    except OSError as error:
        raise EgoEmbedError(
            f"{folder} cannot be read: {error.strerror}. Check its permissions."
        ) from error


def subfolders(paths: list[Path]) -> list[str]:
    """Each file's folder, below the one that holds them all."""
    folders = [os.path.dirname(path) for path in paths]
    absolute = {folder: Path(os.path.abspath(folder)) for folder in set(folders)}
    on_one_drive = len({path.anchor for path in absolute.values()}) == 1
    root = os.path.commonpath(list(absolute.values())) if on_one_drive else None
    below = {folder: path.relative_to(root or path.anchor) for folder, path in absolute.items()}
    return ["/".join(below[folder].parts) for folder in folders]

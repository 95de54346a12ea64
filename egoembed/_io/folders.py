"""Which files of a folder or archive may hold graphs."""

import glob
import os
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from .._support.errors import EgoEmbedError, WrongTypeError
from .._support.files import PathLike
from .._support.notices import Topic, captured, notice, relay
from .formats.tu import dataset_name
from .source import extension, unpacked_name

GRAPH_SIDECAR = "graphs.csv"  # these two describe the graphs of a long table beside them
NODE_SIDECAR = "nodes.csv"
_LONG_TABLE = re.compile(r"(?<![^/\\])edges\.\w+$")
_PAPERWORK = re.compile(
    r"(?i)(read.?me|licen[cs]e|copying|citation|change(log|s)|notes?|requirements|makefile)"
    r"($|[._ -])|meta\.|ent\."
)


def natural_key(name: str) -> list[Any]:
    """Order names as people do: g2 before g10, and a folder's files together."""
    pieces = re.split(r"(\d+)", name.casefold().replace("\\", "/").replace("/", "\0"))
    return [int(piece) if i % 2 else piece for i, piece in enumerate(pieces)]


def report_skipped(name: object, reason: object) -> None:
    """Tell that a file was passed over, and why."""
    notice(Topic.SKIPPED_FILE, f"skipped {reason}", subject=str(name))


def _is_stray(name: str, extensions: Collection[str] | None) -> bool:
    own = extension(name)
    if name.startswith((".", "~$", "__")):
        return True
    if _PAPERWORK.match(name) and (own in ("txt", "") or extensions is None):
        return True
    is_konect = name.startswith("out.") and own not in ("png", "pdf", "html", "log", "json")
    return not (extensions is None or is_konect or own in extensions or not own)


def graph_files(files: Sequence[Any], extensions: Collection[str] | None) -> Iterator[Any]:
    """Leave out what belongs to another file and, with a warning, what looks like no graph.

    Without `extensions`, a file may have any.
    """
    names = {unpacked_name(str(file)) for file in files}
    datasets = filter(None, map(dataset_name, names))
    prefixes = tuple(f"{name}_" for name in datasets if f"{name}_graph_indicator.txt" in names)
    folders = [name[: match.start()] for name in names if (match := _LONG_TABLE.search(name))]
    sidecars = {
        folder + name
        for folder in folders
        for name in (GRAPH_SIDECAR, NODE_SIDECAR)
        if folder + GRAPH_SIDECAR in names
    }
    for file in files:
        path = str(file)
        if unpacked_name(path) in sidecars or (
            path.startswith(prefixes) and not dataset_name(path)
        ):
            continue
        if _is_stray(file.name, extensions):
            shown = getattr(file, "at", file)  # a member's name within its archive
            report_skipped(
                file, f"{shown}, which does not look like a graph file. Name it to have it read."
            )
        else:
            yield file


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
    for path in sorted(entries, key=lambda path: (natural_key(str(path)), str(path))):
        if not path.is_dir():
            yield path
        elif path.name.startswith((".", "__")):
            report_skipped(path, f"{path}, which is a hidden folder. Name it to have it read.")
        elif path.resolve() not in visited:
            visited.add(path.resolve())
            yield from _walk(_entries(path), visited)


def _entries(folder: Path) -> list[Path]:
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

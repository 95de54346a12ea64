"""From paths, folders and globs to named graphs."""

import glob
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .._graph.core import WeightedGraph, renamed
from .._graph.policy import Policy, Uses
from .._support.errors import EgoEmbedError, WrongTypeError, listing
from .._support.files import PathLike
from .._support.notices import Topic, about, captured, notice, relay
from .formats import EXTENSIONS, extension, find_graphs, stem
from .labels import Facts, read_facts
from .options import NotAGraphError, ReadOptions
from .tu import is_tu

_RESULT_HEADERS = (
    b"node,d,c,p", b"graph,node,d,c,p", b"metric,pair_aupr", b"query,rank,neighbor", b"period,score,peak",
    b"filter,parameter,weight_removed", b"feature,side,graph,node", b"graph,strength_q00", b"graph,mode_",
)  # fmt: skip
_PAPERWORK = re.compile(
    r"(?i)(read.?me|licen[cs]e|copying|citation|change(log|s)|notes?|requirements|makefile)($|[._ -])|meta\.|ent\."
)


@dataclass(frozen=True)
class GraphFile:
    """A file that is yet to be read, small enough to send to the worker that will read it."""

    path: Path
    name: str
    options: ReadOptions
    label: str | None = None
    optional: bool = False  # found in a folder, so it may be something else
    only_one: bool = False
    home: str = field(default_factory=os.getcwd)

    @classmethod
    def single(cls, path: PathLike, policy: Policy) -> "GraphFile":
        """A path that stands for one graph in a call whose default weight is "weight"."""
        options = ReadOptions(policy=replace(policy, weight="auto") if policy.weight == "weight" else policy)
        return cls(Path(path), stem(Path(path)), options, only_one=True)

    def load(self) -> Iterator[WeightedGraph]:
        """Read the file's graphs one by one."""
        try:
            with about(str(self.path)):
                if (self.home / self.path).is_dir():
                    raise EgoEmbedError("it is a folder, not one graph. Call read_graphs(path).")
                graphs = find_graphs(self.home / self.path, self.options)
        except NotAGraphError as error:
            if not self.optional:
                raise
            notice(Topic.SKIPPED_FILE, f"skipped {error}", subject=self.path)
            return
        while True:
            with about(str(self.path)):
                found = next(graphs, None)
                if found is None:
                    return
                if self.only_one and next(graphs, None):
                    raise EgoEmbedError(
                        "it holds several graphs, not one. Call read_graphs(path), or choose with --key."
                    )
                own = found.part and found.format.endswith("long table")
                name = found.part if own and found.part else f"{self.name}/{found.part}" if found.part else self.name
                found.metadata = {"label": self.label, **found.metadata} if self.label else found.metadata
                with about(found.part and f"graph {found.part!r}"):
                    graph = found.build(self.options.policy, name, str(self.path))
            yield graph


@dataclass
class FileSet:
    """The files behind some paths, and the labels that their graphs will get."""

    files: list[GraphFile]
    facts: Facts | None = None

    def load(self) -> Iterator[WeightedGraph]:
        """Read all graphs in this process, one at a time."""
        name = self.namer()
        for file in self.files:
            for graph in file.load():
                distinct, metadata = name(graph.name, graph.metadata)
                yield renamed(graph, distinct, metadata)

    def suited_to(self, uses: Uses) -> "FileSet":
        """The same files, to be read for a method that can use these."""
        options = replace(self.files[0].options, policy=self.files[0].options.policy.suited_to(uses))
        return replace(self, files=[replace(file, options=options) for file in self.files])

    def only(self) -> WeightedGraph:
        """Read the one graph that these files must hold."""
        if len(self.files) > 1:
            raise EgoEmbedError(f"found {len(self.files)} files, not one graph. Name one file, or call read_graphs.")
        return next(replace(self.files[0], only_one=True).load())

    def is_small(self) -> bool:
        """Whether these are a few files of under 100 kB in all."""
        return (
            len(self.files) <= 8 and sum(file.path.stat().st_size for file in self.files if file.path.is_file()) < 1e5
        )

    def without(self, output: PathLike | None) -> "FileSet":
        """Leave out an earlier result that lies among the files. Anything else there must not be written over."""
        if output is None or not os.path.isfile(output):
            return self
        others = [file for file in self.files if not file.path.samefile(output)]
        if len(others) < len(self.files) and not (others and _is_result(Path(output))):
            raise EgoEmbedError(f"{output} is also an input and would be lost. Choose another name.")
        return FileSet(others, self.facts)

    def namer(self) -> Callable[[Any, dict[str, Any]], tuple[str, dict[str, Any]]]:
        """A function from each graph's name and metadata, in order, to its final ones."""
        taken: set[str] = set()

        def finish(name: str, metadata: dict[str, Any]) -> tuple[str, dict[str, Any]]:
            if self.facts is not None:
                metadata = {**metadata, **self._facts_of(name, Path(metadata["path"]))}
            distinct, copy = name, 1
            while distinct in taken:
                copy += 1
                distinct = f"{name} ({copy})"
            taken.add(distinct)
            return distinct, metadata

        return finish

    def _facts_of(self, name: str, path: Path) -> dict[str, Any]:
        facts = self.facts or {}
        tails = ["/".join(path.parts[start:]) for start in range(len(path.parts))]
        for key in (name, *tails, name.rpartition("/")[2]):
            if row := facts.get(unicodedata.normalize("NFC", key)):
                return {k: value for k, value in row.items() if k not in ("nodes", "path")}
        raise EgoEmbedError(f"the labels do not list the graph {name!r}; they list {listing(facts, 4)}. Add it.")


def _is_result(path: Path) -> bool:
    """Whether a file begins like one of the command line's own tables, which are no networks."""
    try:
        with path.open("rb") as stream:
            header, row = stream.readline(1 << 20), stream.readline(1 << 20)
    except OSError:
        return False
    first = header.split(b",")[1:2]
    matrix = header.startswith(b"graph,") and row.split(b",")[:2] == [*first, b"0.0"]
    return matrix or header.startswith(_RESULT_HEADERS)


def natural_key(path: Path) -> list[list[Any]]:
    """Order names as people do: g2 before g10."""
    return [[int(p) if i % 2 else p for i, p in enumerate(re.split(r"(\d+)", part.casefold()))] for part in path.parts]


def _stray(path: Path) -> bool:
    if path.suffix == ".csv" and _is_result(path):
        return True
    if path.name.startswith((".", "~$", "__")) or (_PAPERWORK.match(path.name) and extension(path) in ("txt", "")):
        return True
    konect = path.name.startswith("out.") and extension(path) not in ("png", "pdf", "html", "log", "json")
    return not (path.is_dir() or konect or extension(path) in EXTENSIONS or not extension(path))


def _walk(entries: Iterable[Path], options: ReadOptions, visited: set[Path]) -> Iterator[Path]:
    entries = sorted(entries, key=lambda path: (natural_key(path), path))
    datasets = tuple(str(path.with_name(stem(path))) + "_" for path in entries if is_tu(path))
    for path in entries:
        if str(path).startswith(datasets) and not is_tu(path) and not path.is_dir():
            continue
        if _stray(path) and (options.format is None or path.name.startswith(".") or _PAPERWORK.match(path.name)):
            notice(
                Topic.SKIPPED_FILE,
                f"skipped {path}, which does not look like a graph file. Name it to have it read.",
                subject=path,
            )
        elif not path.is_dir():
            yield path
        elif path.resolve() not in visited:
            visited.add(path.resolve())
            yield from _walk(_entries(path), options, visited)


def _entries(folder: Path) -> list[Path]:
    try:
        return list(folder.iterdir())
    except OSError as error:
        raise EgoEmbedError(f"{folder} cannot be read: {error.strerror}. Check its permissions.") from error


def _expand(given: PathLike, options: ReadOptions) -> list[tuple[Path, bool]]:
    """The files behind one path, and whether each was found rather than named."""
    if not isinstance(given, str | os.PathLike):
        raise WrongTypeError(f"{type(given).__name__} is no path. For a graph in memory, call as_graph(obj).")
    path = Path(os.path.expanduser(given))
    if os.path.exists(path) and not path.is_dir():
        return [(path, False)]
    entries = _entries(path) if os.path.isdir(path) else [Path(each) for each in glob.glob(str(path), recursive=True)]
    if not entries and not os.path.exists(path):
        raise EgoEmbedError(f"{given} does not exist. Check the path.")
    with captured() as notices:
        found = list(dict.fromkeys(_walk(entries, options, {path.resolve()})))
    if not found:
        raise EgoEmbedError(f"{given} holds no graph files. Name the files, or give --format.")
    relay(notices)
    return [(each, True) for each in found]


def find_files(paths: Any, options: ReadOptions, labels: Any = None, label_column: str | None = None) -> FileSet:
    """List the files behind paths, folders and globs, with distinct names and their subfolders as labels."""
    many = isinstance(paths, Iterable) and not isinstance(paths, str | bytes)
    found = [each for path in (paths if many else [paths]) for each in _expand(path, options)]
    if not found:
        raise EgoEmbedError("no path was given. Give at least one file or folder.")
    if label_column is not None and labels is None:
        labels = found[0][0].with_name("graphs.csv")
    facts: Facts | None = None
    if isinstance(labels, str | os.PathLike):
        facts = read_facts(Path(labels), label_column)
        found = [each for each in found if each[0].resolve() != Path(labels).resolve()] or found
    elif isinstance(labels, Mapping) or hasattr(labels, "items"):
        facts = {str(name): {"label": label} for name, label in labels.items()}
    elif labels is not None:
        raise WrongTypeError("labels must be the path of a table, or a mapping from graph names to labels.")
    sidecars = {path.with_name("graphs.csv") for path, _ in found if stem(path) == "edges"}
    found = [(path, optional) for path, optional in found if not (optional and path in sidecars)]
    folders = [Path(os.path.abspath(path)).parent for path, _ in found]
    root = os.path.commonpath(folders) if len({folder.anchor for folder in folders}) == 1 else None
    under = [
        folder.relative_to(root or folder.anchor).as_posix() if folder != Path(root or "") else "" for folder in folders
    ]
    names = [stem(path) for path, _ in found]
    for longer in (stem, lambda path: path.name):
        counts = Counter(names)
        names = [
            f"{folder}/{longer(path)}".lstrip("/") if counts[name] > 1 else name
            for name, folder, (path, _) in zip(names, under, found, strict=True)
        ]
    files = [
        GraphFile(path, name, options, folder or None, optional)
        for (path, optional), name, folder in zip(found, names, under, strict=True)
    ]
    return FileSet([replace(files[0], optional=False)] if len(files) == 1 else files, facts)

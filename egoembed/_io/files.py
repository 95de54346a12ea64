"""From paths, folders and globs to named graphs."""

import glob
import os
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .._graph.core import WeightedGraph, renamed
from .._graph.policy import Policy, Uses
from .._support.errors import EgoEmbedError, WrongTypeError, listing
from .._support.files import PathLike
from .._support.notices import about, captured, relay, report_ignored
from .folders import SIDECARS, graph_files, is_result, natural_key, report_skipped
from .formats.tu import dataset_name
from .labels import Facts, read_facts
from .options import NotAGraphError, ReadOptions
from .registry import KNOWN, checked_format, parse_file, stem
from .source import Source


def graph_name(path: Path) -> str:
    """What the graph of a file is called."""
    dataset = dataset_name(path.name)
    return (
        dataset
        if dataset and any(path.parent.glob(f"{glob.escape(dataset)}_graph_indicator.*"))
        else stem(path.name)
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
    alone: bool = False  # no other file of the call could have a use for an option
    home: str = field(default_factory=os.getcwd)

    @classmethod
    def single(cls, path: PathLike, policy: Policy) -> "GraphFile":
        """A path that stands for one graph in a call whose default weight is "weight"."""
        options = ReadOptions(
            policy=replace(policy, weight="auto") if policy.weight == "weight" else policy
        )
        return cls(Path(path), graph_name(Path(path)), options, only_one=True)

    def load(self) -> Iterator[WeightedGraph]:
        """Read the file's graphs one by one."""
        try:
            with about(str(self.path)):
                path = self.path if self.path.is_absolute() else self.home / self.path
                if not self.optional and path.is_dir():
                    raise EgoEmbedError("it is a folder, not one graph. Call read_graphs(path).")
                source = Source(path, self.options.encoding)
                if self.optional and is_result(source.text_head):
                    raise NotAGraphError(
                        "it is a result of egoembed's, and does not look like a graph file."
                    )
                graphs = parse_file(source, self.options, self.alone)
        except NotAGraphError as error:
            if not self.optional:
                raise
            report_skipped(self.path, error)
            return
        while True:
            with about(str(self.path)):
                found = next(graphs, None)
                if found is None:
                    return
                if self.only_one and next(graphs, None):
                    raise EgoEmbedError(
                        "it holds several graphs, not one. Call read_graphs(path), or choose "
                        "with --key."
                    )
                own = found.part and found.format.endswith("long table")
                name = (
                    found.part
                    if own and found.part
                    else f"{self.name}/{found.part}"
                    if found.part
                    else self.name
                )
                found.metadata = (
                    {"label": self.label, **found.metadata} if self.label else found.metadata
                )
                with about(found.part and f"graph {found.part!r}"):
                    graph = found.build(self.options.policy, name, str(self.path))
            yield graph


@dataclass
class FileSet:
    """The files behind some paths, and the labels that their graphs will get."""

    files: list[GraphFile]
    facts: Facts | None = None
    labels_file: Path | None = None

    def load(self) -> Iterator[WeightedGraph]:
        """Read all graphs in this process, one at a time."""
        name = self.namer()
        for file in self.files:
            for graph in file.load():
                distinct, metadata = name(graph.name, graph.metadata)
                yield renamed(graph, distinct, metadata)

    def suited_to(self, uses: Uses) -> "FileSet":
        """The same files, to be read for a method that can use these."""
        options = replace(
            self.files[0].options, policy=self.files[0].options.policy.suited_to(uses)
        )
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
        return (
            len(self.files) <= 8
            and sum(file.path.stat().st_size for file in self.files if file.path.is_file()) < 1e5
        )

    def without(self, output: PathLike | None) -> "FileSet":
        """Leave out an earlier result that lies among the files.

        No other file that is read may be written over.
        """
        if output is None or not os.path.isfile(output):
            return self
        others = [file for file in self.files if not file.path.samefile(output)]
        is_input = len(others) < len(self.files) or any(
            each.samefile(output) for each in self._companions()
        )
        if is_input and not (others and is_result(Source(Path(output)).text_head)):
            raise EgoEmbedError(
                f"{output} is also an input and would be lost. Choose another name."
            )
        return replace(self, files=others)

    def _companions(self) -> Iterator[Path]:
        """The files that may be opened beside those that hold the edges."""
        patterns = {(file.path.parent, f"{name}*") for file in self.files for name in SIDECARS}
        datasets = ((file.path.parent, dataset_name(file.path.name)) for file in self.files)
        for folder, pattern in patterns | {
            (folder, f"{glob.escape(name)}_*") for folder, name in datasets if name
        }:
            yield from (path for path in folder.glob(pattern) if path.is_file())
        yield from [self.labels_file] if self.labels_file else []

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
        raise EgoEmbedError(
            f"the labels do not list the graph {name!r}; they list {listing(facts, 4)}. Add it."
        )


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


def _expand(given: PathLike, options: ReadOptions) -> list[tuple[Path, bool]]:
    """The files behind one path, and whether each was found rather than named."""
    if not isinstance(given, str | os.PathLike):
        raise WrongTypeError(
            f"{type(given).__name__} is no path. For a graph in memory, call as_graph(obj)."
        )
    path = Path(os.path.expanduser(given))
    if os.path.exists(path) and not path.is_dir():
        return [(path, False)]
    entries = (
        _entries(path)
        if os.path.isdir(path)
        else [Path(each) for each in glob.glob(str(path), recursive=True)]
    )
    if not entries and not os.path.exists(path):
        raise EgoEmbedError(f"{given} does not exist. Check the path.")
    with captured() as notices:
        found = list(
            graph_files(
                list(dict.fromkeys(_walk(entries, {path.resolve()}))), KNOWN, options.format is None
            )
        )
    if not found:
        raise EgoEmbedError(f"{given} holds no graph files. Name the files, or give --format.")
    relay(notices)
    return [(each, True) for each in found]


def find_files(
    paths: Any, options: ReadOptions, labels: Any = None, label_column: str | None = None
) -> FileSet:
    """List the files behind paths, folders and globs, with distinct names and their subfolders as
    labels.
    """
    options, many = (
        checked_format(options),
        isinstance(paths, Iterable) and not isinstance(paths, str | bytes),
    )
    found = [each for path in (paths if many else [paths]) for each in _expand(path, options)]
    if not found:
        raise EgoEmbedError("no path was given. Give at least one file or folder.")
    if label_column is not None and labels is None:
        labels = found[0][0].with_name("graphs.csv")
    labels_file = Path(labels) if isinstance(labels, str | os.PathLike) else None
    facts = (
        read_facts(labels_file, label_column)
        if labels_file
        else _facts_in_memory(labels, label_column)
    )
    if labels_file:
        found = [each for each in found if not each[0].samefile(labels_file)] or found
    paths, under = [path for path, _ in found], _subfolders([path for path, _ in found])
    names = list(map(graph_name, paths))
    for longer in (graph_name, lambda path: path.name):
        counts = Counter(names)
        names = [
            f"{folder}/{longer(path)}".lstrip("/") if counts[name] > 1 else name
            for name, folder, path in zip(names, under, paths, strict=True)
        ]
    home, alone = os.getcwd(), len(found) == 1
    files = [
        GraphFile(
            path, name, options, folder or None, optional and not alone, alone=alone, home=home
        )
        for (path, optional), name, folder in zip(found, names, under, strict=True)
    ]
    return FileSet(files, facts, labels_file)


def _facts_in_memory(labels: Any, label_column: str | None) -> Facts | None:
    if labels is None:
        return None
    if hasattr(labels, "columns"):
        table = labels.set_index("graph") if "graph" in labels.columns else labels
        if (label_column or "label") not in table.columns:
            raise EgoEmbedError(
                f"cannot find the labels among {listing(table.columns)}. Choose with label_column."
            )
        return {
            str(name): {**row, "label": row[label_column or "label"]}
            for name, row in table.iterrows()
        }
    if not hasattr(labels, "items"):
        raise WrongTypeError(
            "labels must be a table or its path, or a mapping from graph names to labels."
        )
    report_ignored(["label_column"] if label_column else [], "a mapping of labels")
    return {str(name): {"label": label} for name, label in labels.items()}


def _subfolders(paths: list[Path]) -> list[str]:
    """Each file's folder, below the one that holds them all."""
    folders = [os.path.dirname(path) for path in paths]
    whole = {folder: Path(os.path.abspath(folder)) for folder in set(folders)}
    root = (
        os.path.commonpath(list(whole.values()))
        if len({each.anchor for each in whole.values()}) == 1
        else None
    )
    below = {
        folder: each.relative_to(root or each.anchor).as_posix() for folder, each in whole.items()
    }
    return ["" if below[folder] == "." else below[folder] for folder in folders]

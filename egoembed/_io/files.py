"""From paths, folders and globs to named graphs."""

import glob
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

from .._graph.batch import Batch
from .._graph.core import WeightedGraph
from .._graph.parts import LongTable
from .._graph.policy import Policy
from .._graph.tables.table import PaperworkError
from .._support.errors import EgoEmbedError
from .._support.files import PathLike
from .._support.notices import about
from .folders import GRAPH_SIDECAR, NODE_SIDECAR, expand, is_result, report_skipped, subfolders
from .formats.tu import dataset_name
from .options import NotAGraphError, ReadOptions
from .parsed import ParsedGraph
from .registry import checked_format, parse_file, stem, wanted_extensions
from .source import Source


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
        found = self._only(self.parse()) if self.only_one else self._built(self.parse())
        while True:
            # The caller's own errors and notices must not get this file's name.
            with about(str(self.path)):
                item = next(found, None)
            if item is None:
                return
            yield item

    def load(self) -> Iterator[WeightedGraph]:
        """Read the file's graphs one by one."""
        for item in self.read():
            yield from item if isinstance(item, Batch) else [item]

    def _only(self, parsed: Iterator[ParsedGraph]) -> Iterator[WeightedGraph | Batch]:
        graphs = list(islice((graph for each in parsed for graph in each.split()), 2))
        if len(graphs) > 1:
            raise EgoEmbedError(
                "it holds several graphs, not one. Call read_graphs(path), or choose with --key."
            )
        yield from self._built(graphs)

    def _built(self, parsed: Iterable[ParsedGraph]) -> Iterator[WeightedGraph | Batch]:
        policy = self.options.policy
        for found in parsed:
            if self.label is not None:
                found.metadata = {"label": self.label, **found.metadata}
            if isinstance(found.content, LongTable):
                yield from found.batches(policy, self.name, str(self.path))
                continue
            with about(found.part and f"graph {found.part!r}"):
                graph = found.build(policy, found.name_under(self.name), str(self.path))
            yield graph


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
        """The same files, to be read in a call with this policy."""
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
        sizes = (file.path.stat().st_size for file in self.files if file.path.is_file())
        return len(self.files) <= 8 and sum(sizes) < 100_000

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


class DistinctNames:
    """Give each name in turn back as it is or, if it was given before, with a number."""

    def __init__(self) -> None:
        self._taken: set[str] = set()
        self._copies: dict[str, int] = {}

    def __call__(self, name: str) -> str:
        distinct = name
        while distinct in self._taken:
            self._copies[name] = self._copies.get(name, 1) + 1
            distinct = f"{name} ({self._copies[name]})"
        self._taken.add(distinct)
        return distinct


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

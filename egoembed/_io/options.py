"""What a format's parser is given, and what it hands back."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from .._graph.batch import Batch
from .._graph.build import build
from .._graph.core import WeightedGraph
from .._graph.edge_lists import EdgeList
from .._graph.long_table import LongTable
from .._graph.policy import OPTIONS, Policy
from .._graph.records import Cells, Records
from .._graph.tables.cells import cell_text, clean_name, report_lookalikes, to_numbers
from .._graph.tables.table import Column, NoEdgesError, NotAGraphError, TableOptions
from .._support.checks import Array
from .._support.errors import EgoEmbedError, about, show
from .source import Source

__all__ = ["READING_ARGUMENTS", "Column", "NoEdgesError", "NotAGraphError", "ReadOptions"]

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True)
class ReadOptions(TableOptions):
    """The arguments of `read_graph`. None leaves a matter to be worked out from the file."""

    delimiter: str | None = None
    encoding: str | None = None
    key: str | None = None

    @classmethod
    def of(cls, **arguments: Any) -> "ReadOptions":
        """Sort a public call's arguments into those of the file and those of the input policy."""
        chosen = {name: arguments.pop(name) for name in OPTIONS if name in arguments}
        return cls(**arguments, policy=Policy(**chosen))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.delimiter is not None:
            object.__setattr__(self, "delimiter", _DELIMITERS.get(self.delimiter, self.delimiter))
            if len(self.delimiter) != 1 or self.delimiter in '"\n\r':
                raise EgoEmbedError(
                    f"delimiter {show(self.delimiter)} is unusable. Give one character, or 'tab'."
                )
        try:
            b"text".decode(self.encoding or "utf-8", "replace")
        except (LookupError, UnicodeError):
            raise EgoEmbedError(
                f"encoding {show(self.encoding)} is unknown. Try 'utf-8' or 'cp1252'."
            ) from None


READING_ARGUMENTS = (
    *(each.name for each in fields(ReadOptions) if each.name != "policy"),
    *OPTIONS,
)


# The keys of a graph's metadata that tell how its file was read. Stored graphs have all of them.
READING_NOTES = (
    "path",
    "format",
    "columns",
    "options",
    "entries_merged",
    "zeros_dropped",
    "loops_dropped",
    "negatives_dropped",
)


@dataclass
class ParsedGraph:
    """A graph, or a table of many, as a file gives it before the input policy.

    `format`, `columns` and `flags` are only for display; the last are the options that would read
    a table without a guess. `part` names a graph within its file. With `own_names`, graphs are
    called by their part alone, and not after the file.
    """

    content: Records | Cells | LongTable
    format: str
    columns: str = ""
    part: str | None = None
    metadata: dict[str, Any] = field(default_factory=dict)
    flags: str = ""
    own_names: bool = False

    def name_under(self, outer: str | None) -> str | None:
        """What the graph is called inside a file, sheet or member of this name."""
        if self.own_names:
            return self.part
        return "/".join(filter(None, [outer, self.part])) or None

    def split(self) -> Iterator["ParsedGraph"]:
        """Each graph of a long table, or else the one graph."""
        table = self.content
        if not isinstance(table, LongTable):
            yield self
            return
        for name, row, (_, records) in zip(
            table.names, table.metadata, table.pieces(1), strict=True
        ):
            part = f"{self.part}/{name}" if self.part else name
            yield replace(self, content=records, part=part, metadata=self.metadata | row)

    def built(self, policy: Policy, outer: str, path: str) -> Iterator[WeightedGraph | Batch]:
        """Apply the policy: to one graph, or to those of a long table many at a time.

        They are named under the file's name `outer`, and their metadata tells how it was read.
        """
        content = self.content
        notes = {
            "path": path,
            "format": self.format,
            "columns": self.columns,
            "options": self.flags,
        }
        if not isinstance(content, LongTable):
            with about(self.part and f"graph {self.part!r}"):
                graph = build(content, policy, self.name_under(outer), self.metadata | notes)
            n_joining, n_zero = _count_entries(content, policy)
            graph.metadata.update(_changes(n_joining - graph.n_edges, n_zero))
            yield graph
            return
        n_entries, n_zeros = (
            np.bincount(content.row_graphs[marks], minlength=len(content.names))
            for marks in _entries_and_zeros(content.records, policy)
        )
        parents = [self.part] if self.own_names else [outer, self.part]
        prefix = "".join(f"{parent}/" for parent in parents if parent)
        shared = cache(lambda *counts: notes | _changes(*counts))
        for graphs, batch in content.batches(policy):
            n_merged = n_entries[graphs] - batch.edges.sizes
            own_notes = map(shared, n_merged.tolist(), n_zeros[graphs].tolist())
            yield replace(
                batch,
                names=[prefix + name for name in content.names[graphs]],
                metadata=list(map(self._metadata_of, content.metadata[graphs], own_notes)),
            )

    def _metadata_of(self, row: dict[str, Any], notes: dict[str, Any]) -> dict[str, Any]:
        """A graph's metadata, from its row of graphs.csv. Graphs with only `notes` share those."""
        return self.metadata | row | notes if row or self.metadata else notes


def _changes(n_merged: int, n_zeros: int) -> dict[str, int]:
    """The notes on the entries of a file that are no edges of their own."""
    return {"entries_merged": max(n_merged, 0), "zeros_dropped": n_zeros}


def _makes_edge(weights: Array, policy: Policy) -> Array:
    """Whether each weight is still other than 0 once the option `negative` is applied."""
    return weights > 0 if policy.negative == "drop" else np.abs(weights) > 0


def _entries_and_zeros(records: Records, policy: Policy) -> tuple[Array, Array]:
    """Which records join two nodes with a weight, and which do so with 0."""
    is_pair = (records.tails != records.heads) | policy.bipartite
    return is_pair & _makes_edge(records.weights, policy), is_pair & (records.weights == 0)


def _count_entries(content: Records | Cells, policy: Policy) -> tuple[int, int]:
    """How many records or cells join two nodes with a weight, and how many records with 0."""
    if isinstance(content, Records):
        entries, zeros = _entries_and_zeros(content, policy)
        return int(entries.sum()), int(zeros.sum())
    values = content.values
    if sparse.issparse(values):
        values = values.astype(float).tocsr()  # Several entries of one cell are one value.
    count = _makes_edge(values.data if sparse.issparse(values) else values, policy).sum()
    if content.columns is None and not policy.bipartite:
        count -= _makes_edge(values.diagonal(), policy).sum()
    return int(count), 0


@dataclass(frozen=True)
class Format:
    """A file format. A file is of it if `test` accepts the file, or else by its extension.

    `test` looks at the name and the first bytes. `extensions`, and the reading options that the
    format `takes`, are words with spaces between them.
    """

    name: str
    parse: Callable[[Source, ReadOptions], Iterable[ParsedGraph]]
    extensions: str = ""
    test: Callable[[Source], object] = lambda source: False
    takes: str = "weight decimal encoding"


def from_edge_list(listed: EdgeList, format: str, options: ReadOptions) -> ParsedGraph:
    """The graph of a file that lists its edges. Its names become text, and its weights numbers."""
    records = listed.records(options.policy)
    records.nodes = [clean_name(cell_text(node)) for node in records.nodes]
    if listed.nodes is None:  # no list of nodes would catch a slip in the edges
        report_lookalikes(records.nodes)
    parse_weights(records, options.decimal)
    weight = "" if records.weight_name is None else f"weight={show(records.weight_name)}"
    return ParsedGraph(records, format, weight)


def parse_weights(records: Records, decimal: str | None) -> None:
    """Make numbers of weights that are text. Without commas, no decimal comma applies to them."""
    if records.weights.dtype == object:
        has_commas = "," in "".join(map(str, records.weights))
        records.weights = to_numbers(
            records.weights, records.describe, decimal if has_commas else None
        )


def with_distinct_parts(graphs: list[ParsedGraph], kind: str) -> list[ParsedGraph]:
    """Keep the parts' names only among several graphs, and number those that lack distinct ones."""
    if not graphs:
        raise NotAGraphError(f"it holds no {kind} graph. Check the file, or give --format.")
    if len(graphs) == 1:
        return [replace(graphs[0], part=None)]
    if len({graph.part for graph in graphs} - {None}) == len(graphs):
        return graphs
    return [replace(graph, part=str(i)) for i, graph in enumerate(graphs)]

"""What a format is, and what its parser hands back."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._graph.batch import Batch
from .._graph.build import build
from .._graph.core import WeightedGraph, node_data_of
from .._graph.parts import LongTable
from .._graph.policy import Policy
from .._graph.records import Cells, Records
from .._support.checks import Array
from .._support.segments import Segments
from .options import NotAGraphError, ReadOptions
from .source import Source

READING_NOTES = (
    "path",
    "format",
    "columns",
    "options",
    "loops_dropped",
    "zeros_dropped",
    "negatives_dropped",
    "entries_merged",
)


@dataclass
class ParsedGraph:
    """A graph, or a table of many, as a file gives it before the input policy.

    `format` and `columns` are only for display. `part` names a graph within its file, and `plan`
    holds the options that say what the planner found. With `own_names`, graphs are called by their
    part alone, and not after the file.
    """

    content: Records | Cells | LongTable
    format: str
    columns: str = ""
    part: str | None = None
    metadata: dict[str, Any] = field(default_factory=dict)
    plan: ReadOptions | None = None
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
        for name, facts, records in zip(table.names, table.facts, table.split(), strict=True):
            part = f"{self.part}/{name}" if self.part else name
            yield replace(self, content=records, part=part, metadata=self.metadata | facts)

    def build(self, policy: Policy, name: str | None, path: str) -> WeightedGraph:
        """Apply the policy to one graph, and note how the file was understood."""
        content = self.content
        assert not isinstance(content, LongTable)
        graph = build(content, policy, name, self.metadata)
        is_two_mode = "side" in node_data_of(graph).columns
        if isinstance(content, Records):
            tally = _Tally.of_records(content, Segments.whole(len(content.weights)), is_two_mode)
        else:
            tally = _Tally.of_cells(content, is_two_mode)
        (notes,) = self._notes(tally, [graph.n_edges], [graph.is_directed()], policy, path)
        graph.metadata.update(notes)
        return graph

    def batches(self, policy: Policy, outer: str, path: str) -> Iterator[Batch]:
        """Do the same for the graphs of a long table, many at a time."""
        table = self.content
        assert isinstance(table, LongTable)
        prefix = f"{self.part}/" if self.part else ""
        for piece in table.pieces():
            parts = [prefix + name for name in table.names[piece.graphs]]
            batch = piece.build(policy, parts)
            tally = _Tally.of_records(piece.records, piece.rows, policy.bipartite)
            notes = self._notes(tally, batch.edges.sizes, batch.directed.tolist(), policy, path)
            rows = zip(table.facts[piece.graphs], notes, strict=True)
            yield replace(
                batch,
                names=parts if self.own_names else [f"{outer}/{part}" for part in parts],
                metadata=[self._joined(facts, own) for facts, own in rows],
            )

    def _joined(self, facts: dict[str, Any], notes: dict[str, Any]) -> dict[str, Any]:
        return {**self.metadata, **facts, **notes} if facts or self.metadata else notes

    def _notes(
        self, tally: "_Tally", n_edges: Any, directed: list[bool], policy: Policy, path: str
    ) -> list[dict[str, Any]]:
        """How each graph was read. Graphs that were read alike share one dict."""
        negatives = tally.negatives if policy.negative == "drop" else np.zeros_like(tally.given)
        merged = np.maximum(tally.given - tally.loops - negatives - n_edges, 0)
        counts = [each.tolist() for each in (tally.loops, tally.zeros, negatives, merged)]
        cases = list(zip(*counts, directed, strict=True))
        notes = {}
        for case in set(cases):
            n_loops, n_zeros, n_negatives, n_merged, has_arcs = case
            notes[case] = {
                "path": path,
                "format": self.format,
                "columns": self.columns,
                "loops_dropped": n_loops,
                "zeros_dropped": n_zeros,
                "negatives_dropped": n_negatives,
                "entries_merged": n_merged,
            }
            if self.plan:
                notes[case]["options"] = self.plan.as_flags(has_arcs)
        return list(map(notes.__getitem__, cases))


class _Tally(NamedTuple):
    """How many entries of each graph have a weight, are loops, are zero, and are negative edges."""

    given: Array
    loops: Array
    zeros: Array
    negatives: Array

    @classmethod
    def of_records(cls, records: Records, rows: Segments, is_two_mode: bool) -> "_Tally":
        is_zero = records.weights == 0
        is_loop = (records.tails == records.heads) & (not is_two_mode)
        marks = is_loop & ~is_zero, is_zero, (records.weights < 0) & ~is_loop
        loops, zeros, negatives = map(rows.count, marks)
        return cls(rows.sizes - zeros, loops, zeros, negatives)

    @classmethod
    def of_cells(cls, cells: Cells, is_two_mode: bool) -> "_Tally":
        values: Any = cells.values
        weights = values.data if sparse.issparse(values) else values
        has_loops = cells.columns is None and not is_two_mode
        on_loops = values.diagonal() if has_loops else np.empty(0)
        n_negative = np.count_nonzero(weights < 0) - np.count_nonzero(on_loops < 0)
        counts = np.count_nonzero(weights), np.count_nonzero(on_loops), 0, n_negative
        return cls(*(np.array([count]) for count in counts))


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


def with_distinct_parts(graphs: list[ParsedGraph], kind: str) -> list[ParsedGraph]:
    """Keep the parts' names only among several graphs, and number those that lack distinct ones."""
    if not graphs:
        raise NotAGraphError(f"it holds no {kind} graph. Check the file, or give --format.")
    if len(graphs) == 1:
        return [replace(graphs[0], part=None)]
    if len({graph.part for graph in graphs} - {None}) == len(graphs):
        return graphs
    return [replace(graph, part=str(i)) for i, graph in enumerate(graphs)]

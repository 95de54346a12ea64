"""What a format is, and what its parser hands back."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from .._graph.build import build
from .._graph.core import WeightedGraph, node_data_of
from .._graph.parts import LongTable
from .._graph.policy import Policy
from .._graph.records import Cells, Records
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
            weights = content.weights
            on_loops = weights[content.tails == content.heads]
        else:
            values: Any = content.values
            weights = values.data if sparse.issparse(values) else values
            on_loops = values.diagonal() if content.columns is None else np.empty(0)
        if is_two_mode:
            on_loops = np.empty(0)
        n_given = int(np.count_nonzero(weights))
        n_loops = int(np.count_nonzero(on_loops))
        n_negative = 0
        if policy.negative == "drop":
            n_negative = int(np.count_nonzero(weights < 0) - np.count_nonzero(on_loops < 0))
        graph.metadata.update(
            path=path,
            format=self.format,
            columns=self.columns,
            loops_dropped=n_loops,
            zeros_dropped=len(weights) - n_given if isinstance(content, Records) else 0,
            negatives_dropped=n_negative,
            entries_merged=max(n_given - n_loops - n_negative - graph.n_edges, 0),
        )
        if self.plan:
            graph.metadata["options"] = self.plan.as_flags(graph.is_directed())
        return graph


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

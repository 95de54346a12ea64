"""What a format is, and what its parser hands back."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._graph.build import build
from .._graph.core import WeightedGraph, node_data_of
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
    """One graph as a file gives it, before the input policy. `part` names it within the file."""

    content: Records | Cells
    format: str
    columns: str = ""
    part: str | None = None
    metadata: dict[str, Any] = field(default_factory=dict)
    plan: ReadOptions | None = None  # the options that say what detection found in a table

    def build(self, policy: Policy, name: str, path: str) -> WeightedGraph:
        """Apply the policy, and note how the file was understood."""
        content = self.content
        graph = build(content, policy, name, self.metadata)
        two_mode = "side" in node_data_of(graph).columns
        if isinstance(content, Records):
            weights, on_loops = (
                content.weights,
                content.weights[(content.tails == content.heads) & (not two_mode)],
            )
        else:
            values: Any = content.values
            weights = values.data if sparse.issparse(values) else values
            on_loops = (
                content.values.diagonal()
                if content.columns is None and not two_mode
                else np.empty(0)
            )
        given, loops = int(np.count_nonzero(weights)), int(np.count_nonzero(on_loops))
        negative = (
            int(np.sum(weights < 0) - np.sum(on_loops < 0)) if policy.negative == "drop" else 0
        )
        graph.metadata.update(
            path=path,
            format=self.format,
            columns=self.columns,
            loops_dropped=loops,
            zeros_dropped=len(weights) - given if isinstance(content, Records) else 0,
            negatives_dropped=negative,
            entries_merged=max(given - loops - negative - graph.n_edges, 0),
        )
        if self.plan:
            graph.metadata["options"] = self.plan.as_flags(graph.is_directed())
        return graph


class Format(NamedTuple):
    """A file format.

    A file is of this format if `test` accepts it, or else if it has one of the `extensions`.

    `test` looks at the file's name and first bytes. `takes` names the reading options that mean
    something here.
    """

    name: str
    parse: Callable[[Source, ReadOptions], Iterator[ParsedGraph]]
    extensions: tuple[str, ...] = ()
    test: Callable[[Source], object] = lambda source: False
    takes: tuple[str, ...] = ("weight", "decimal", "encoding")


def numbered(graphs: Iterable[ParsedGraph], kind: str) -> Iterator[ParsedGraph]:
    """Keep the parts' names only if a file holds several graphs, and number those without distinct
    names.
    """
    graphs = list(graphs)
    if not graphs:
        raise NotAGraphError(f"it holds no {kind} graph. Check the file, or give --format.")
    named = len({graph.part for graph in graphs} - {None}) == len(graphs)
    for i, graph in enumerate(graphs):
        yield replace(graph, part=None if len(graphs) == 1 else graph.part if named else str(i))

"""What a caller may settle about a file, and what a reader hands back."""

import codecs
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from .._graph.build import build
from .._graph.core import WeightedGraph, node_data_of
from .._graph.policy import Policy
from .._graph.records import Cells, Records
from .._support.checks import choice
from .._support.errors import EgoEmbedError, show

FORMATS = ("edges", "matrix", "konect", "pajek", "gml", "graphml", "gexf", "mtx", "mat", "npy", "npz", "xlsx", "tu")
_ALIASES = {"edgelist": "edges", "edge-list": "edges", "adjacency": "matrix", "net": "pajek"}
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}

_POLICY_ARGUMENTS = ("weight", "combine", "negative", "directed", "bipartite", "count")

Column: TypeAlias = str | int | None


class NotAGraphError(EgoEmbedError):
    """The file is sound but holds something else. In a folder, it is skipped with a notice."""


@dataclass(frozen=True)
class ReadOptions:
    """The arguments of `read_graph`; None leaves a matter to be worked out from the file."""

    source: Column = None
    target: Column = None
    graph: Column = None
    format: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    encoding: str | None = None
    key: str | None = None
    policy: Policy = field(default_factory=lambda: Policy("auto"))

    @classmethod
    def of(cls, **arguments: Any) -> "ReadOptions":
        """Sort a public call's arguments into those of the file and those of the input policy."""
        chosen = {name: arguments.pop(name) for name in _POLICY_ARGUMENTS if name in arguments}
        return cls(**arguments, policy=Policy(**{"weight": "auto", **chosen}))

    def __post_init__(self) -> None:
        if self.format is not None:
            name = _ALIASES.get(str(self.format).lower(), self.format)
            object.__setattr__(self, "format", choice("format", name, FORMATS))
        if self.decimal is not None:
            choice("decimal", self.decimal, (".", ","))
        if self.delimiter is not None:
            object.__setattr__(self, "delimiter", _DELIMITERS.get(self.delimiter, self.delimiter))
            if len(self.delimiter) != 1 or self.delimiter in '"\n\r':
                raise EgoEmbedError(f"delimiter {show(self.delimiter)} is unusable. Give one character, or 'tab'.")
        if (self.source is None) != (self.target is None):
            raise EgoEmbedError("source and target (--source, --target) go together. Give both.")
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            raise EgoEmbedError(f"encoding {show(self.encoding)} is unknown. Try 'utf-8' or 'cp1252'.") from None

    @property
    def weight(self) -> Any:
        """The column or attribute of the weights: a name, a number, "auto" or None."""
        return self.policy.attribute


READING_ARGUMENTS = (*(name for name in ReadOptions.__dataclass_fields__ if name != "policy"), *_POLICY_ARGUMENTS)


@dataclass
class ParsedGraph:
    """One graph as a file gives it, before the input policy. `part` names it within the file."""

    content: Records | Cells
    format: str
    columns: str = ""
    part: str | None = None
    metadata: dict[str, Any] = field(default_factory=dict)

    def build(self, policy: Policy, name: str, path: str) -> WeightedGraph:
        """Apply the policy, and note how the file was understood."""
        content = self.content
        graph = build(content, policy, name, self.metadata)
        two_mode = "side" in node_data_of(graph).columns
        if isinstance(content, Records):
            weights, on_loops = content.weights, content.weights[(content.tails == content.heads) & (not two_mode)]
        else:
            values: Any = content.values
            weights = values.data if sparse.issparse(values) else values
            on_loops = content.values.diagonal() if content.columns is None and not two_mode else np.empty(0)
        given, loops = int(np.count_nonzero(weights)), int(np.count_nonzero(on_loops))
        negative = int(np.sum(weights < 0) - np.sum(on_loops < 0)) if policy.negative == "drop" else 0
        graph.metadata.update(
            path=path,
            format=self.format,
            columns=self.columns,
            loops_dropped=loops,
            zeros_dropped=len(weights) - given if isinstance(content, Records) else 0,
            negatives_dropped=negative,
            entries_merged=max(given - loops - negative - graph.n_edges, 0),
        )
        return graph

"""What a caller may settle about a file, and what a reader hands back."""

import codecs
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from .._graph.core import WeightedGraph, assemble
from .._graph.policy import Policy, Records, apply_policy, apply_to_matrix
from .._support.checks import Array, choice
from .._support.errors import EgoEmbedError, show

FORMATS = ("edges", "matrix", "konect", "pajek", "gml", "graphml", "gexf", "mtx", "mat", "npy", "npz", "xlsx", "tu")
_ALIASES = {"edgelist": "edges", "edge-list": "edges", "adjacency": "matrix", "net": "pajek"}
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}

Column: TypeAlias = str | int | None


class NotAGraphError(EgoEmbedError):
    """The file is sound but holds something else. In a folder, it is skipped with a notice."""


@dataclass(frozen=True)
class ReadOptions:
    """The arguments of `read_graph`; None leaves a matter to be worked out from the file."""

    source: Column = None
    target: Column = None
    weight: Any = "auto"
    graph: Column = None
    format: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    encoding: str | None = None
    key: str | None = None
    combine: str = "sum"
    negative: str = "error"

    def __post_init__(self) -> None:
        Policy(None, self.combine, self.negative)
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
    def policy(self) -> Policy:
        """The input policy for the edges that are found."""
        return Policy(self.weight, self.combine, self.negative)


@dataclass
class ParsedGraph:
    """One graph as a file gives it, before the input policy. `part` names it within the file."""

    content: Records | tuple[Array, Sequence[Hashable], Any]  # edges, or (matrix, nodes, place of a row)
    format: str
    columns: str = ""
    part: str | None = None
    metadata: dict[str, Any] = field(default_factory=dict)

    def build(self, options: ReadOptions, name: str, path: str) -> WeightedGraph:
        """Apply the policy, and note how the file was understood."""
        if isinstance(self.content, Records):
            records, nodes = self.content, self.content.nodes
            csr, weights = apply_policy(records, options.policy), records.weights
            on_loops = weights[records.tails == records.heads]
        else:
            weights, nodes, place = self.content
            csr, on_loops = apply_to_matrix(weights, nodes, options.policy, place), weights.diagonal()
        given, loops = int(np.count_nonzero(weights)), int(np.count_nonzero(on_loops))
        zeros = len(weights) - given if weights.ndim == 1 else 0
        negative = int(np.sum(weights < 0) - np.sum(on_loops < 0)) if options.negative == "drop" else 0
        account = {
            "path": path,
            "format": self.format,
            "columns": self.columns,
            "loops_dropped": loops,
            "zeros_dropped": zeros,
            "negatives_dropped": negative,
            "entries_merged": given - loops - negative - len(csr.data) // 2,
        }
        return assemble(csr, nodes, name, {**self.metadata, **account})

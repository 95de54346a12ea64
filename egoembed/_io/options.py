"""What a caller may settle about a file."""

import shlex
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from .._graph.policy import Policy
from .._support.checks import choice
from .._support.errors import EgoEmbedError, show

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}

_POLICY_ARGUMENTS = ("weight", "combine", "negative", "directed", "bipartite", "count")

Column: TypeAlias = str | int | None


class NotAGraphError(EgoEmbedError):
    """The file is sound but holds something else. In a folder, it is skipped with a notice."""


class NoEdgesError(EgoEmbedError):
    """The table has no row of data, which a monitor takes for an empty period."""


class EmptyFileError(NoEdgesError, NotAGraphError):
    """The table has no header either."""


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
        if self.decimal is not None:
            choice("decimal", self.decimal, (".", ","))
        if self.delimiter is not None:
            object.__setattr__(self, "delimiter", _DELIMITERS.get(self.delimiter, self.delimiter))
            if len(self.delimiter) != 1 or self.delimiter in '"\n\r':
                raise EgoEmbedError(
                    f"delimiter {show(self.delimiter)} is unusable. Give one character, or 'tab'."
                )
        if (self.source is None) != (self.target is None):
            raise EgoEmbedError("source and target (--source, --target) go together. Give both.")
        try:
            b"text".decode(self.encoding or "utf-8", "replace")
        except (LookupError, UnicodeError):
            raise EgoEmbedError(
                f"encoding {show(self.encoding)} is unknown. Try 'utf-8' or 'cp1252'."
            ) from None

    def as_flags(self, directed: bool) -> str:
        """These options as they would be typed on the command line."""
        spelled = {"\t": "tab", " ": "space"}
        values = {
            "format": self.format,
            "delimiter": spelled.get(self.delimiter or "", self.delimiter),
        }
        values |= {name: getattr(self, name) for name in ("decimal", "source", "target", "graph")}
        flags = [
            f"--{name} {shlex.quote(str(value))}"
            for name, value in values.items()
            if value is not None
        ]
        flags += [] if self.header is None else ["--header" if self.header else "--no-header"]
        if self.policy.count or self.weight is None:
            flags.append("--count" if self.policy.count else "--unweighted")
        elif self.weight != "auto":
            flags.append(f"--weight {shlex.quote(str(self.weight))}")
        return " ".join(
            [
                *flags,
                "--directed" if directed else "--undirected",
                *["--bipartite"] * self.policy.bipartite,
            ]
        )

    @property
    def weight(self) -> Any:
        """The column or attribute of the weights: a name, a number, "auto" or None."""
        return self.policy.attribute


READING_ARGUMENTS = (
    *(name for name in ReadOptions.__dataclass_fields__ if name != "policy"),
    *_POLICY_ARGUMENTS,
)

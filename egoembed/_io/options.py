"""What a caller may settle about a file."""

from dataclasses import dataclass, fields
from typing import Any

from .._graph.policy import OPTIONS, Policy
from .._graph.tables.table import Column, NoEdgesError, NotAGraphError, TableOptions
from .._support.errors import EgoEmbedError, show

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

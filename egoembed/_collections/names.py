"""The names of a collection's graphs."""

from collections.abc import Hashable, Sequence

DistinctNames = None


def names_as_text(names: Sequence[Hashable | None]) -> list[str]:
    """Distinct names. A graph without one is called by its position."""
    texts = [str(position if name is None else name) for position, name in enumerate(names)]
    return texts if len(set(texts)) == len(texts) else list(map(DistinctNames(), texts))

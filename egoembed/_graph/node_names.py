"""Nodes across graphs. The number 7 is the text "7", unless one graph holds both."""

import re
from collections.abc import Hashable, Iterable, Sequence
from itertools import chain
from numbers import Real

_WHOLE_NUMBER = re.compile(r"0|-?[1-9]\d{0,30}")


def _twin(node: Hashable) -> Hashable | None:
    """The text of a whole number, or the number that a text spells in the plainest way."""
    if isinstance(node, str):
        return int(node) if _WHOLE_NUMBER.fullmatch(node) else None
    is_whole = isinstance(node, Real) and not isinstance(node, bool) and node % 1 == 0
    return str(int(node)) if is_whole else None  # type: ignore[call-overload]


def united_nodes(orders: Iterable[Sequence[Hashable]]) -> list[Hashable]:
    """The distinct nodes of several graphs, each under the name by which it came first."""
    distinct = dict.fromkeys(orders)
    nodes = dict.fromkeys(chain.from_iterable(distinct))
    if len({isinstance(node, str) for node in nodes}) < 2:
        return list(nodes)
    doubled = {node for node in nodes if _twin(node) in nodes}
    for order in distinct:
        own = doubled.intersection(order)
        doubled -= {node for node in own if _twin(node) in own}
    united: dict[Hashable, None] = {}
    for node in nodes:
        if not (node in doubled and _twin(node) in united):
            united[node] = None
    return list(united)


class NodePlaces(dict[Hashable, int]):
    """The place of each of some nodes, under either spelling. An unknown node has the place -1."""

    def __init__(self, nodes: Sequence[Hashable]) -> None:
        super().__init__(zip(nodes, range(len(nodes)), strict=True))

    def __missing__(self, node: Hashable) -> int:
        return self.get(_twin(node), -1)

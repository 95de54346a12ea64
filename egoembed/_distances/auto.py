"""metric="auto": graphs on shared nodes are compared on their edges, and others by profile."""

from collections.abc import Sequence
from itertools import chain
from typing import Any, ClassVar, NoReturn

import numpy as np

from .._collections.stream import RunOptions, opened, whole_batch
from .._graph.batch import Batch
from .._graph.core import united_nodes
from .._support.errors import EgoEmbedError
from .base import BuiltIn, Distance
from .ego.profile import Profile
from .shared_nodes.edges import Edges
from .shared_nodes.overlap import agree_on_edges, are_numbered, share_their_nodes
from .shared_nodes.pairs import arcs_of, hashable_labels

CHOICES = ("edge-hellinger", "edge-correlation", "profile")
USES = ("direction", "sign", "sides")
SETTLED_AFTER = 30  # graphs. An index or a monitor that has had fewer keeps them, to choose again.
_MOST_JUDGED = 300
_MOST_HELD = 30_000_000  # entries and nodes. A larger collection is judged by its beginning.


class Auto(BuiltIn):
    """Stands for a distance until `settle` has seen the graphs."""

    id: ClassVar[str] = "auto"
    uses = USES

    def _engine(self) -> NoReturn:
        raise EgoEmbedError(
            "metric='auto' chooses by looking at a whole collection, and there is none here. "
            "Choose 'edge-hellinger' if the graphs share their nodes, and otherwise 'profile'."
        )


def settle(distance: Distance, run: RunOptions, *collections: Any) -> tuple[Distance, list[Any]]:
    """Let "auto" choose a distance for some collections together. Any other passes as it is.

    The collections come back in a form that can be read again. Only very large ones are then
    converted twice.
    """
    if not isinstance(distance, Auto):
        return distance, list(collections)
    sources = [opened(graphs, run) for graphs in collections]
    batches = [whole_batch(graphs, run, USES, _MOST_HELD) for graphs in sources]
    pairs = zip(batches, sources, strict=True)
    return chosen_for(*batches), [batch if batch.places else graphs for batch, graphs in pairs]


def chosen_for(*batches: Batch) -> Distance:
    """The distance that "auto" chooses for these graphs."""
    if not _share_their_nodes(batches):
        return Profile()
    has_signs = any(batch.signed.any() for batch in batches)
    return Edges("correlation" if has_signs else "hellinger")


def _share_their_nodes(batches: Sequence[Batch]) -> bool:
    """Whether the same names stand for the same nodes. Mere numbers must show it by their edges."""
    graphs = [nodes for batch in batches for nodes in hashable_labels(batch)]
    traits = chain.from_iterable(batch.traits for batch in batches)
    bare_sizes = {len(nodes) for nodes, kind in zip(graphs, traits, strict=True) if kind.bare}
    if len(bare_sizes) > 1 or not share_their_nodes(graphs):
        return False
    if not are_numbered(united_nodes(graphs)):
        return True
    return agree_on_edges(arcs_of(Batch.joined(list(map(_sample, batches)))))


def _sample(batch: Batch) -> Batch:
    """Some graphs from the lightest to the heaviest, so that their order does not matter."""
    if len(batch) <= _MOST_JUDGED:
        return batch
    order = np.lexsort([batch.entries.sum(batch.csr.data), batch.entries.sizes])
    return batch.take(order[np.linspace(0, len(batch) - 1, _MOST_JUDGED).astype(int)])

"""metric="auto": the graphs choose between the edges and the profile."""

from typing import Any, ClassVar, NoReturn

import numpy as np

from .._collections.stream import RunOptions, whole_batch
from .._graph.batch import Batch
from .._support.errors import EgoEmbedError
from .base import BuiltIn, Distance
from .ego.profile import Profile
from .shared_nodes.edges import Edges
from .shared_nodes.overlap import agreement, share_their_nodes
from .shared_nodes.pairs import hashable_labels, split_arcs

CHOICES = ("edge-hellinger", "profile")
# Real graphs on the same nodes agree by 0.32 or more, and generated ones by 0.15 at most.
_LEAST_AGREEMENT = 0.23
_MOST_JUDGED = 300
_USES = ("direction", "sign", "sides")


class Auto(BuiltIn):
    """Stands for a distance until `settle` has seen the graphs."""

    id: ClassVar[str] = "auto"
    uses = _USES

    def _engine(self) -> NoReturn:
        raise EgoEmbedError(
            "metric='auto' chooses by looking at a whole collection, and there is none here. "
            "Choose 'edge-hellinger' if the graphs share their nodes, and otherwise 'profile'."
        )


def settle(distance: Distance, run: RunOptions, *collections: Any) -> tuple[Distance, list[Any]]:
    """Let "auto" choose a distance for some collections together. Any other passes as it is.

    The collections come back in a form that can be read again, so no graph is converted twice.
    """
    if not isinstance(distance, Auto):
        return distance, list(collections)
    batches = [whole_batch(graphs, run, _USES) for graphs in collections]
    return Edges("hellinger") if _suit_edges(batches) else Profile(), list(batches)


def _sample(batch: Batch) -> Batch:
    if len(batch) <= _MOST_JUDGED:
        return batch
    return batch.take(np.sort(np.random.default_rng(0).choice(len(batch), _MOST_JUDGED, False)))


def _suit_edges(batches: list[Batch]) -> bool:
    orders = [nodes for batch in batches for nodes in hashable_labels(batch)]
    traits = [each for batch in batches for each in batch.traits]
    bare_sizes = {len(nodes) for nodes, own in zip(orders, traits, strict=True) if own.bare}
    if len(bare_sizes) > 1 or len(orders) < 2 or not share_their_nodes(orders):
        return False
    sample = Batch.joined(list(map(_sample, batches)))
    return agreement(split_arcs(sample, sample.csr.data)) >= _LEAST_AGREEMENT

"""Graphs as the arrays of a saved file. An index or a monitor keeps them while it is young."""

import json
from collections.abc import Mapping

import numpy as np

from .._distances.shared_nodes.pairs import decode_labels, encode_labels
from .._graph.batch import Batch
from .._graph.core import Csr
from .._graph.data import NO_ATTRIBUTES, Attributes
from .._graph.policy import Traits
from .._graph.sides import sides_in
from .._support.archive import from_json, to_json
from .._support.checks import Array
from .._support.segments import Segments

_PREFIX = "graphs/"


def graphs_to_arrays(batch: Batch) -> dict[str, Array]:
    """All that the distances of "auto" need of some graphs. Their names are left out."""
    is_second, has_sides = sides_in(batch)
    arrays = {
        **batch.csr._asdict(),
        "offsets": batch.nodes.offsets,
        "labels": encode_labels([tuple(nodes) for nodes in batch.labels]),
        "traits": np.frombuffer(json.dumps(to_json(batch.traits)).encode(), np.uint8),
        "sides": np.where(batch.nodes.spread(has_sides), is_second, -1),
        "loops": batch.loops,
        "downward": batch.downward,
    }
    return {_PREFIX + name: array for name, array in arrays.items() if array is not None}


def graphs_from_arrays(arrays: Mapping[str, Array]) -> Batch | None:
    """The graphs among a file's arrays, if it has any. Kernels check no bounds, so this does."""
    own = {name.removeprefix(_PREFIX): arrays[name] for name in arrays if name.startswith(_PREFIX)}
    if not own:
        return None
    labels = list(decode_labels(own["labels"]))
    nodes = Segments(own["offsets"])
    csr = Csr(own["indptr"], own["indices"], own["data"])
    csr.matrix().check_format()
    batch = Batch(
        Csr.of(csr.matrix().copy()),
        nodes,
        labels,  # type: ignore[arg-type]
        [None] * len(nodes),
        [{}] * len(nodes),
        [Traits(*kind) for kind in from_json(json.loads(own["traits"].tobytes()))],
        Attributes({"side": own["sides"]}),
        NO_ATTRIBUTES,
        own.get("loops"),
        own.get("downward"),
    )
    sizes_fit = nodes.sizes.tolist() == list(map(len, labels)) and nodes.total == csr.n_nodes  # type: ignore[arg-type]
    stay_inside = np.array_equal(nodes.owners[batch.csr.rows()], nodes.owners[batch.csr.indices])
    if not (sizes_fit and stay_inside and len(batch.traits) == len(nodes)):
        raise ValueError("the graphs do not fit together")
    return batch

"""Graphs that a study holds twice, so that a fold can learn what it is then asked."""

import numpy as np

from .._collections.labels import name_graphs
from .._estimators.prediction.study import Study
from .._support.errors import counted
from .._support.notices import Topic, notice

_TELLING_WEIGHTS = 10  # With fewer distinct weights, two graphs can well be equal by chance.
_HARMFUL_SHARE = 0.1  # of the graphs. A few copies come naturally, as the egonets of twins do.


def report_copies(study: Study) -> None:
    """Warn if many graphs equal an earlier one of another group, edge for edge."""
    measured = study.measured
    if measured.attributes.given():  # Equal graphs can still differ in those.
        return
    first_like: dict[int, int] = {}
    copies = []
    for position, arcs in enumerate(measured.by_view.get("edges", ())):
        fingerprint = hash((arcs.nodes, arcs.cells.tobytes(), arcs.values.tobytes()))
        first = first_like.setdefault(fingerprint, position)
        is_apart = study.units[first] != study.units[position]
        if is_apart and len(np.unique(arcs.values)) >= _TELLING_WEIGHTS:
            copies.append((position, first))
    if len(copies) < _HARMFUL_SHARE * len(study.units):
        return
    copy, original = (name_graphs([position], study.names) for position in copies[0])
    notice(
        Topic.NO_VALIDATION,
        f"{counted(len(copies), 'graph')} came twice: {copy} has all the weights of {original}. A "
        "model that is tested on a copy of a training graph scores too well. Leave the copies out, "
        "or keep them together with groups= (--group-column).",
        subject="copies",
    )

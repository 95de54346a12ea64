"""The one table that names all distances."""

from collections.abc import Callable
from functools import partial
from typing import Any

from .._support.checks import Seed, choice, n_bins
from .._support.errors import EgoEmbedError, WrongTypeError, show
from .base import Distance, OwnDistance
from .ego import EGO_METRICS, Ego
from .portrait import Portrait
from .signature import Signature
from .spectral import Clustering, NetLSD, Spectral
from .wd import WD

DISTANCES: dict[str, partial[Any]] = {
    **{name: partial(Ego, name) for name in EGO_METRICS},
    "signature": partial(Signature),
    "clustering": partial(Clustering),
    "spectral-w": partial(Spectral, "weights"),
    "spectral-l": partial(Spectral, "laplacian"),
    "wd": partial(WD),
    "portrait": partial(Portrait),
    "portrait-inverse": partial(Portrait, "inverse"),
    "portrait-sketch": partial(Portrait, sketch=True),
    "portrait-inverse-sketch": partial(Portrait, "inverse", sketch=True),
    "netlsd": partial(NetLSD),
}
KINDS: dict[str, Callable[..., Distance]] = {make.func.__name__: make.func for make in DISTANCES.values()}


def resolve(
    metric: Any, delta: float = 0.01, sample_size: int | None = None, random_state: Seed = None, memory: Any = None
) -> Distance:
    """Turn any ``metric=`` argument into a distance."""
    n_bins(delta)
    if isinstance(metric, str) and (name := choice("metric", metric, DISTANCES)) in EGO_METRICS:
        return DISTANCES[name](delta, sample_size, random_state, memory)
    if sample_size is not None:
        raise EgoEmbedError(f"sample_size goes with the name of an ego-distance, not with {show(metric)}. Drop it.")
    if isinstance(metric, str):
        return DISTANCES[name]()
    if isinstance(metric, Distance):
        return metric
    if hasattr(metric, "_as_distance"):
        return metric._as_distance()
    if not isinstance(metric, type) and (
        callable(getattr(metric, "compare", None)) if hasattr(metric, "summarize") else callable(metric)
    ):
        return OwnDistance(metric)
    raise WrongTypeError(
        f"metric {show(metric)} is no distance. Pass a name such as 'dcp', a function of two graphs, "
        "or an object with summarize(graph) and compare(a, b)."
    )

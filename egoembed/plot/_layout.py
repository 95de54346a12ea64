"""Where the nodes of a drawing go: each component by forces, and the components side by side."""

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, shortest_path

from .._distances.span import Span
from .._support.checks import Array

_ITERATIONS = 80
_JITTER = 0.03  # which parts nodes that have the same neighbours
_MARGIN = 0.6  # around a component, in the room of one node


def layout(n_nodes: int, tails: Array, heads: Array, pulls: Array, seed: int) -> Array:
    """Two coordinates for each node. An edge pulls its ends together by its value in `pulls`."""
    joined = sparse.csr_array((pulls, (tails, heads)), (n_nodes, n_nodes))
    joined = joined.maximum(joined.T)
    _, component_of = connected_components(joined, directed=False)
    sizes = np.bincount(component_of)
    rng = np.random.default_rng(seed)
    members = [np.flatnonzero(component_of == each) for each in np.argsort(-sizes, kind="stable")]
    parts = [_component(joined[own][:, own], rng) for own in members]
    points = np.zeros((n_nodes, 2))
    for own, part, corner in zip(members, parts, _corners(parts), strict=True):
        points[own] = part + corner
    return points


def _component(joined: sparse.csr_array, rng: np.random.Generator) -> Array:
    """Forces start from classical scaling of the steps between nodes, which untangles long chains.

    The result lies above and right of 0, and has about one unit of area for each node.
    """
    n = joined.shape[0]
    if n <= 2:
        return np.array([[0.0, 0.0], [0.8, 0.0]])[:n]
    steps = shortest_path(joined, unweighted=True, directed=False)
    start = np.zeros((n, 2))
    scaled = Span.of(steps, most_axes=2).rows(steps)
    start[:, : scaled.shape[1]] = scaled / np.abs(scaled).max()
    start += rng.normal(0, _JITTER, start.shape)
    graph = nx.from_scipy_sparse_array(joined)
    places = nx.spring_layout(
        graph, pos=dict(enumerate(start / 2)), iterations=_ITERATIONS, method="force", seed=0
    )
    points = np.array([places[node] for node in range(n)])
    points -= points.mean(axis=0)
    _, _, axes = np.linalg.svd(points, full_matrices=False)
    points = _spread_out(points @ axes.T)
    points -= points.min(axis=0)
    return points * 1.2 * (np.sqrt(n) - 0.8) / points.max()


def _spread_out(points: Array) -> Array:
    """Forces crowd a dense core into a spot. Move each node part of the way to an even disc."""
    radii = np.linalg.norm(points, axis=1).clip(1e-9)
    even = np.sqrt((radii.argsort().argsort() + 0.5) / len(radii)) * radii.max()
    return points * ((radii + even) / 2 / radii)[:, None]


def _corners(parts: list[Array]) -> list[Array]:
    """The lower left corners of the components, which fill rows from the top."""
    boxes = np.array([part.max(axis=0) + _MARGIN for part in parts])
    width = max(boxes[:, 0].max(), 1.15 * np.sqrt(boxes.prod(axis=1).sum()))
    corners = []
    left = top = row_height = 0.0
    for box_width, box_height in boxes:
        if left + box_width > width + 1e-9:
            left = 0.0
            top -= row_height
            row_height = 0.0
        corners.append(np.array([left, top - box_height]))
        left += box_width
        row_height = max(row_height, box_height)
    return corners

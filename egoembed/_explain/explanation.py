"""Where two distributions part, which nodes lie there, and how to say it."""

import textwrap
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._distances.ego.histogram_kernels import EDGE_TOLERANCE
from .._distances.findings import Feature, Findings, Values
from .._support.checks import Array
from .._support.public import public

# For each side, each graph's name and node labels.
Owners = list[list[tuple[Hashable, Sequence[Hashable]]]]
_NODE_COLUMNS = ["feature", "side", "graph", "node", "value", "shift", "stands_out", "in_range"]


@public()
@dataclass(frozen=True, repr=False)
class Explanation:
    """Why `a` and `b` differ.

    Attributes
    ----------
    metric : str
        The name of the distance.
    distance : float
        The distance between the two sides.
    table : DataFrame
        Each feature's share, own distance and direction, the range from low to high in which the
        c.d.f.s part most, their largest gap, and both means.
    nodes : DataFrame
        The nodes in that range, and those that stand out: they lie farther from the middle than the
        node of the same rank on the other side, by ``shift``. For a distance on shared nodes, those
        whose edges differ most.
    curves : dict
        Each feature's grid and both c.d.f.s.
    titles : tuple of str
        What the two sides are called.
    edges : DataFrame or None
        For a distance on shared nodes, the edges that differ most.
    notes : tuple of str
        Cautions, in words.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> why = ee.explain(nx.star_graph(9), nx.cycle_graph(9))
    >>> isinstance(why, ee.Explanation), why.table.index[0]
    (True, 'p')
    """

    metric: str
    distance: float
    table: pd.DataFrame
    nodes: pd.DataFrame
    curves: dict[str, tuple[Array, Array, Array]] = field(compare=False)
    titles: tuple[str, str]
    edges: pd.DataFrame | None = None
    notes: tuple[str, ...] = ()

    def summary(self) -> str:
        """Return the main findings in words."""
        return "\n".join([self._findings(), *(textwrap.fill(note, 100) for note in self.notes)])

    def _findings(self) -> str:
        a, b = self.titles
        lines = [f"{a} and {b} are at {self.metric} distance {self.distance:.4g}."]
        if self.edges is not None:
            return "\n".join([*lines, *self._edge_findings(self.edges)])
        if not self.table["share"].any():
            joint = (
                "Each feature alone has the same distribution in both: they differ in how "
                "features go together."
            )
            return "\n".join(
                [*lines, joint if self.distance else "Their distributions are the same."]
            )
        for name, row in self.table[self.table["share"] >= 0.05].head(4).iterrows():
            text = f"{row.share:.0%} {name}" + (f" ({row.meaning})" if row.meaning else "")
            if np.isfinite(row.mean_a):
                text += f": {row.direction}, {row.mean_a:.3g} in a against {row.mean_b:.3g} in b"
            if np.isfinite(row.low):
                text += (
                    f" on average. The c.d.f.s part most from {row.low:.3g} to {row.high:.3g}, by "
                    f"up to {row.gap:.0%}"
                )
            text += "."
            named = self.nodes[self.nodes["feature"] == name]
            for lead, chosen in (
                ("Standing out", named["stands_out"]),
                ("In that range", ~named["stands_out"]),
            ):
                for side, nodes in named[chosen.astype(bool)].head(12).groupby("side", sort=False):
                    text += (
                        f" {lead} in {side}: {', '.join(dict.fromkeys(map(str, nodes['node'])))}."
                    )
            lines += textwrap.wrap(
                text, 100, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False
            )
        return "\n".join(lines)

    def _edge_findings(self, edges: pd.DataFrame) -> list[str]:
        nodes = ", ".join(
            f"{row.node} ({row.share:.0%})" for row in self.nodes.head(6).itertuples()
        )
        lines = [
            f"- {row.share:.1%} edge ({row.source}, {row.target}): {row.a:.3g} in a against "
            f"{row.b:.3g} in b."
            for row in edges.head(5).itertuples()
        ]
        return (
            [*lines, textwrap.fill(f"Nodes whose edges differ most: {nodes}.", 100)]
            if nodes
            else lines
        )

    def __repr__(self) -> str:
        return self.summary()


class _Pool:
    """The values of one side, in which every graph counts the same."""

    def __init__(self, graphs: list[Values]) -> None:
        self.values = np.concatenate([each.values for each in graphs])
        self.robust = np.concatenate([each.robust for each in graphs])
        self.owner = np.repeat(np.arange(len(graphs)), [len(each.values) for each in graphs])
        self.places = np.concatenate(
            [each.places for each in graphs if each.places is not None] or [np.empty(0, int)]
        )
        if not len(self.values):  # as in the signature, a graph without such nodes counts as 0
            self.values, self.robust, self.owner = np.zeros(1), np.zeros(1), np.zeros(1, int)
        mass = 1 / np.bincount(self.owner)[self.owner]
        if graphs[0].mass is not None:
            mass = np.concatenate([each.mass for each in graphs])
        self.mass = mass / mass.sum()

    def cdf(self, grid: Array) -> Array:
        slack = EDGE_TOLERANCE * (grid[1] - grid[0])
        bins = np.clip(np.searchsorted(grid, self.values + slack, "right") - 1, 0, len(grid) - 2)
        return np.cumsum(np.bincount(bins, self.mass, len(grid) - 1))

    def ranks(self) -> tuple[Array, Array]:
        """The order of the robust values, and the middle of each one's share of the mass."""
        order = np.argsort(self.robust, kind="stable")
        return order, np.cumsum(self.mass[order]) - self.mass[order] / 2


def _parting(gap: Array) -> tuple[int, int]:
    """The run of bins, around the widest gap, in which the gap stays above half of that."""
    peak = int(np.abs(gap).argmax())
    outside = np.flatnonzero(gap * np.sign(gap[peak]) < abs(gap[peak]) / 2)
    return outside[outside < peak].max(initial=-1) + 1, outside[outside > peak].min(
        initial=len(gap) - 1
    )


def _direction(gap: Array) -> str:
    """From the c.d.f. of b minus that of a."""
    up, down = -gap[gap < 0].sum(), gap[gap > 0].sum()
    if max(up, down) < 1e-9:
        return "same"
    if min(up, down) < max(up, down) / 3:
        return "higher in b" if up > down else "lower in b"
    first_below = np.average(np.arange(len(gap)), weights=gap.clip(0)) < np.average(
        np.arange(len(gap)), weights=(-gap).clip(0)
    )
    return "more spread in b" if first_below else "less spread in b"


def _name_nodes(
    feature: str, pools: list[_Pool], owners: Owners, low: float, high: float, count: int
) -> list[list[Any]]:
    if not count:
        return []
    ranked = [pool.ranks() for pool in pools]
    middle = np.median(np.concatenate([pool.robust for pool in pools]))
    frames = []
    for side, (pool, other) in enumerate((pools, pools[::-1])):
        order, rank = ranked[side]
        if len(pool.places):
            match = np.interp(rank, ranked[1 - side][1], other.robust[ranked[1 - side][0]])
            own, value = pool.robust[order], pool.values[order]
            inside = (value >= low - 1e-12) & (value <= high + 1e-12)
            farther = np.abs(own - middle) >= np.abs(match - middle)
            columns = {
                "side": side,
                "entry": order,
                "shift": own - match,
                "inside": inside,
                "farther": farther,
            }
            frames.append(
                pd.DataFrame(columns).assign(
                    size=np.abs(own - match), crowd=pool.mass[order][inside].sum()
                )
            )
    if not frames:
        return []
    nodes = pd.concat(frames, ignore_index=True).sort_values("size", ascending=False, kind="stable")
    nodes = nodes[nodes["size"] > 1e-9]
    standing = nodes[
        nodes["farther"] & (nodes["size"] >= nodes["size"].where(nodes["farther"]).max() / 4)
    ].head(count)
    crowded = nodes[nodes["inside"] & (nodes["crowd"] == nodes["crowd"].max())].head(count)
    rows = []
    for row in pd.concat([standing, crowded.drop(standing.index, errors="ignore")]).itertuples():
        pool = pools[row.side]
        graph, labels = owners[row.side][pool.owner[row.entry]]
        node, value = labels[pool.places[row.entry]], pool.values[row.entry]
        rows.append(
            [
                feature,
                "ab"[row.side],
                graph,
                node,
                value,
                row.shift,
                row.Index in standing.index,
                row.inside,
            ]
        )
    return rows


def _compare_feature(
    feature: Feature, owners: Owners, count: int
) -> tuple[list[Any], list[list[Any]], Any]:
    """A feature's row of the table from its direction on, its named nodes, and its curves if it has
    any.
    """
    if not feature.values:
        return ["", *[np.nan] * 5], [], None
    pools = [_Pool(side) for side in feature.values]
    means = [float(pool.mass @ pool.values) for pool in pools]
    direction = (
        "same" if not feature.distance else "higher in b" if means[1] > means[0] else "lower in b"
    )
    row = [direction, np.nan, np.nan, np.nan, *means]
    if feature.over == "graph":
        return row, [], None
    both = np.concatenate([pool.values for pool in pools])
    span = (0, 1) if feature.bins else (both.min(), max(both.max(), both.min() + 1e-6))
    grid = np.linspace(span[0], span[1], (feature.bins or 200) + 1)
    a, b = (pool.cdf(grid) for pool in pools)
    if not feature.distance:
        return row, [], (grid, a, b)
    first, last = _parting(b - a)
    low, high = grid[first], grid[last + 1]
    nodes = _name_nodes(feature.name, pools, owners, low, high, count)
    return [_direction(b - a), low, high, np.abs(b - a).max(), *means], nodes, (grid, a, b)


def build_explanation(
    metric: str, findings: Findings, owners: Owners, titles: list[str], count: int
) -> Explanation:
    """Compare the sides feature by feature."""
    total_part = sum(feature.part for feature in findings.features) or 1
    table, nodes, curves = {}, [], {}
    for feature in sorted(findings.features, key=lambda each: -each.part):
        row, named, curve = _compare_feature(feature, owners, count)
        table[feature.name] = [feature.part / total_part, feature.distance, *row, feature.meaning]
        nodes += named
        if curve:
            curves[feature.name] = curve
    columns = [
        "share",
        "distance",
        "direction",
        "low",
        "high",
        "gap",
        "mean_a",
        "mean_b",
        "meaning",
    ]
    first, second = (
        f"{side} ({title})" if title else side for side, title in zip("ab", titles, strict=True)
    )
    named_nodes = pd.DataFrame(nodes, columns=_NODE_COLUMNS).astype(
        {"stands_out": bool, "in_range": bool}
    )
    return Explanation(
        metric,
        findings.total,
        pd.DataFrame.from_dict(table, orient="index", columns=columns).rename_axis("feature"),
        named_nodes if findings.nodes is None else findings.nodes.head(count),
        curves,
        (first, second),
        None if findings.edges is None else findings.edges.head(count),
        findings.notes,
    )

"""Where two distributions part, which nodes lie there, and how to say it."""

import textwrap
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._distances.base import Distance, Feature, Findings, Values
from .._distances.ego.histogram_kernels import EDGE_TOLERANCE
from .._distances.table import name_of
from .._support.checks import Array
from .._support.errors import counted
from .._support.pickles import public

# For each side, each graph's name and its nodes' names.
Owners = list[list[tuple[Hashable, Sequence[Hashable]]]]
_COMPARISON = ["direction", "low", "high", "gap", "mean_a", "mean_b"]
_NODE_COLUMNS = ["feature", "side", "graph", "node", "value", "shift", "stands_out", "in_range"]
_LEAST_TOLD_SHARE = 0.02
_MOST_TOLD = 4  # features, or nodes of one kind, in the summary
_MOST_TOLD_EDGES = 5
_LONGEST_NAME = 40
_NEARLY = 0.9
_CHANGES = ("lost", "gained", "stronger", "weaker", "changed sign")
_GRID_CELLS = 200  # for a feature without bins of its own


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
        c.d.f.s part most, their largest gap, and both means. Values are in their own units.
    nodes : DataFrame
        The nodes in that range, and those that stand out: they lie farther from the middle than the
        node of the same rank on the other side, by ``shift``. For a distance on shared nodes, those
        whose edges differ most.
    curves : dict
        Each feature's grid and both c.d.f.s.
    titles : tuple of str
        What the two sides are called.
    edges : DataFrame or None
        Wherever there is an `overlap`, every edge that differs: its weights in ``a`` and ``b``, its
        ``share`` of the difference, and its ``change``, which is "lost", "gained", "changed sign",
        or "stronger" or "weaker" in magnitude.
    notes : tuple of str
        What to know when reading the rest.
    yardsticks : Series or None
        For two graphs, distances to compare with. ``noise`` is from each to itself after counts
        are resampled, other weights get an error of 10%, or 5% of unweighted edges are dropped.
        ``chance`` is from each to itself rewired or, under a distance on edges, to the other with
        its nodes' names shuffled. After `match_nodes`, the other is rewired and matched again.
    overlap : Series or None
        For graphs that share named nodes, or under a distance on edges: the counts
        ``shared_nodes``, ``only_in_a`` and ``only_in_b``, and two parts of the Bray-Curtis
        dissimilarity of the edges' shares of weight. ``turnover`` lies on pairs with an end that
        only one side has, and ``rewiring`` on the others.
    only_in_a, only_in_b : tuple
        The names of those nodes, strongest first.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> why = ee.explain(nx.star_graph(9), nx.cycle_graph(9), metric="dcp")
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
    yardsticks: pd.Series | None = None
    overlap: pd.Series | None = None
    only_in_a: tuple[Hashable, ...] = ()
    only_in_b: tuple[Hashable, ...] = ()

    @property
    def is_on_edges(self) -> bool:
        """Whether the distance compares the same pairs of nodes, and so has no other features."""
        return "share" in self.nodes

    def summary(self) -> str:
        """Return the main findings in words."""
        return "\n".join(map(_wrapped, self._sentences()))

    def _sentences(self) -> list[str]:
        """The paragraphs of the summary. Items of a list begin with a dash."""
        a, b = self.titles
        lines = [f"{a} and {b} are at {self.metric} distance {self.distance:.4g}."]
        if self.yardsticks is not None:
            lines.append(_scale(self.distance, self.yardsticks))
        if self.overlap is not None:
            lines.append(self._node_findings(self.overlap))
        if self.edges is not None:
            lines += self._edge_findings(self.edges)
        return [*lines, *self._feature_findings(), *self.notes]

    def _node_findings(self, overlap: pd.Series) -> str:
        """How many nodes the sides share, and the strongest of those that only one has."""
        if not (self.only_in_a or self.only_in_b):
            return f"Both have the same {counted(int(overlap['shared_nodes']), 'node')}."
        text = f"They share {counted(int(overlap['shared_nodes']), 'node')}."
        for side, nodes in zip("ab", (self.only_in_a, self.only_in_b), strict=True):
            if nodes:
                rest = f" and {len(nodes) - _MOST_TOLD:,} more" if len(nodes) > _MOST_TOLD else ""
                text += f" Only in {side}: {', '.join(map(_short, nodes[:_MOST_TOLD]))}{rest}."
        return text

    def _feature_findings(self) -> list[str]:
        """Lines on the leading features or, under a distance on edges, on the leading nodes."""
        if self.is_on_edges:
            nodes = [
                f"{_short(row.node)} ({row.share:.0%})" for row in self.nodes.head(5).itertuples()
            ]
            return [f"Nodes whose edges differ most: {', '.join(nodes)}."] if nodes else []
        if self.table["share"].any():
            leading = self.table[self.table["share"] >= _LEAST_TOLD_SHARE]
            told = leading.head(_MOST_TOLD if self.edges is None else 2)
            items = [f"- {self._feature_finding(name, row)}" for name, row in told.iterrows()]
            return ["Features with the largest shares of the distance:", *items]
        if self.distance:
            return [
                "Each feature alone has the same distribution in both: they differ in how "
                "features go together."
            ]
        return ["Their distributions are the same."]

    def _feature_finding(self, name: Hashable, row: pd.Series) -> str:
        """A feature's share, how it differs and who stands out, from its row of `table`."""
        text = f"{row.share:.0%} {name}"
        if row.meaning:
            text += f" ({row.meaning})"
        if np.isfinite(row.mean_a):
            text += (
                f": {row.direction}, {_number(row.mean_a)} in a against {_number(row.mean_b)} in b"
            )
        text += "." if np.isnan(row.low) else " on average."
        named = self.nodes[(self.nodes["feature"] == name) & self.nodes["stands_out"]]
        for side, own in named.head(_MOST_TOLD).groupby("side", sort=False):
            text += (
                f" Standing out in {side}: {', '.join(dict.fromkeys(map(_short, own['node'])))}."
            )
        return text

    def _edge_findings(self, edges: pd.DataFrame) -> list[str]:
        """A line on all changes of edges, and one for each of the largest."""
        if edges.empty:
            return ["No edge differs."]
        counts = edges["change"].value_counts()
        text = "Edges in b: " + ", ".join(
            f"{counts[change]:,} {change}" for change in _CHANGES if change in counts
        )
        total_a, total_b = map(_number, edges.attrs.get("totals", (0, 0)))
        if total_a != total_b:
            text += f". The total weight goes from {total_a} to {total_b}"
        if self.overlap is not None and self.overlap[["turnover", "rewiring"]].sum() >= 0.0005:
            turnover, rewiring = self.overlap[["turnover", "rewiring"]]
            text += f". {turnover + rewiring:.1%} of the weight lies elsewhere"
            if turnover:
                text += (
                    f": {turnover:.1%} through nodes that came or went (turnover), and "
                    f"{rewiring:.1%} among the shared ones (rewiring)"
                )
        lines = [f"{text}."]
        link = "->" if edges.attrs.get("directed") else "--"
        for row in edges[edges["share"] > 1e-9].head(_MOST_TOLD_EDGES).itertuples():
            change = row.change
            if {row.source, row.target} & {*self.only_in_a, *self.only_in_b}:
                change += " with its node"
            lines.append(
                f"- {row.share:.1%} {_short(row.source)} {link} {_short(row.target)}: {change}, "
                f"{_number(row.a)} in a against {_number(row.b)} in b."
            )
        return lines

    def __repr__(self) -> str:
        return self.summary()


def _scale(distance: float, yardsticks: pd.Series) -> str:
    """A sentence that sets a distance beside those of noise and of chance."""
    noise, chance = yardsticks
    least, most = yardsticks.attrs.get("range", (chance, chance))
    if distance <= noise:
        verdict = "no more than noise"
    elif distance < _NEARLY * least:
        verdict = "more than noise and less than chance"
    elif distance * _NEARLY <= most:
        verdict = "about as much as chance"
    else:
        verdict = "more than chance"
    return (
        f"That is {verdict}: {yardsticks.attrs['noise']} gives {noise:.3g}, and "
        f"{yardsticks.attrs['chance']} gives {chance:.3g}."
    )


def _number(value: float) -> str:
    """A number with three digits, or whole if it is in the hundreds or above."""
    return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"


def _short(name: Hashable) -> str:
    """A node's name on one line, cut at its end if it is long."""
    text = " ".join(str(name).split())
    return text if len(text) <= _LONGEST_NAME else f"{text[: _LONGEST_NAME - 1]}…"


def _wrapped(text: str) -> str:
    """A paragraph or an item of a list, in lines of up to 100 characters."""
    indent = "  " if text.startswith("- ") else ""
    return textwrap.fill(text, 100, subsequent_indent=indent, break_on_hyphens=False)


class _Pool:
    """One feature's values in all graphs of one side, end to end.

    Each value has its graph in `owner`, its node in `places`, the number that ranks that node in
    `robust`, and a share in `mass`, by which every graph counts the same.
    """

    def __init__(self, graphs: list[Values]) -> None:
        self.values = np.concatenate([each.values for each in graphs])
        self.robust = np.concatenate([each.robust for each in graphs])
        self.owner = np.repeat(np.arange(len(graphs)), [len(each.values) for each in graphs])
        self.places = np.concatenate(
            [each.places for each in graphs if each.places is not None] or [np.empty(0, int)]
        )
        if not len(self.values):  # as in the signature, a graph without such nodes counts as 0
            self.values = np.zeros(1)
            self.robust = np.zeros(1)
            self.owner = np.zeros(1, int)
        mass = 1 / np.bincount(self.owner)[self.owner]
        if graphs[0].mass is not None:
            mass = np.concatenate([each.mass for each in graphs])
        self.mass = mass / mass.sum()

    def cdf(self, grid: Array) -> Array:
        """The share of the mass up to the end of each bin of an even grid."""
        slack = EDGE_TOLERANCE * (grid[1] - grid[0])
        bins = np.clip(np.searchsorted(grid, self.values + slack, "right") - 1, 0, len(grid) - 2)
        return np.cumsum(np.bincount(bins, self.mass, len(grid) - 1))

    def ranks(self) -> tuple[Array, Array]:
        """The order of the robust values, and the middle of each one's share of the mass."""
        order = np.argsort(self.robust, kind="stable")
        return order, np.cumsum(self.mass[order]) - self.mass[order] / 2


def _parting(grid: Array, gap: Array) -> tuple[float, float]:
    """The range of a grid, around the widest gap of two c.d.f.s, in which it stays above half."""
    peak = int(np.abs(gap).argmax())
    outside = np.flatnonzero(gap * np.sign(gap[peak]) < abs(gap[peak]) / 2)
    first = outside[outside < peak].max(initial=-1) + 1
    last = outside[outside > peak].min(initial=len(gap) - 1)
    return grid[first], grid[last + 1]


def _direction(gap: Array) -> str:
    """How b differs, from the c.d.f. of b minus that of a."""
    up = -gap[gap < 0].sum()
    down = gap[gap > 0].sum()
    if max(up, down) < 1e-9:
        return "same"
    if min(up, down) < max(up, down) / 3:
        return "higher in b" if up > down else "lower in b"
    bins = np.arange(len(gap))
    where_b_leads = np.average(bins, weights=gap.clip(0))
    where_a_leads = np.average(bins, weights=(-gap).clip(0))
    return "more spread in b" if where_b_leads < where_a_leads else "less spread in b"


def _shifts(pool: _Pool, other: _Pool, middle: float, low: float, high: float) -> pd.DataFrame:
    """How far each value of a side lies from the value of the same rank on the other side."""
    order, ranks = pool.ranks()
    other_order, other_ranks = other.ranks()
    own = pool.robust[order]
    match = np.interp(ranks, other_ranks, other.robust[other_order])
    values = pool.values[order]
    in_range = (values >= low - 1e-12) & (values <= high + 1e-12)
    columns = {
        "entry": order,
        "shift": own - match,
        "size": np.abs(own - match),
        "in_range": in_range,
        "is_farther": np.abs(own - middle) >= np.abs(match - middle),
        "mass_in_range": pool.mass[order][in_range].sum(),
    }
    return pd.DataFrame(columns)


def _name_nodes(
    feature: str, pools: list[_Pool], owners: Owners, low: float, high: float, count: int
) -> list[list[Any]]:
    """The nodes that stand out, and those in the range on the side that has more there."""
    sides = [side for side in (0, 1) if len(pools[side].places)]
    if not count or not sides:
        return []
    middle = np.median(np.concatenate([pool.robust for pool in pools]))
    frames = [_shifts(pools[i], pools[1 - i], middle, low, high).assign(side=i) for i in sides]
    nodes = pd.concat(frames, ignore_index=True).sort_values("size", ascending=False, kind="stable")
    nodes = nodes[nodes["size"] > 1e-9]
    farther = nodes[nodes["is_farther"]]
    standing = farther[farther["size"] >= farther["size"].max() / 4].head(count)
    on_fuller_side = nodes["mass_in_range"] == nodes["mass_in_range"].max()
    crowded = nodes[nodes["in_range"] & on_fuller_side].head(count)
    rows = []
    for row in pd.concat([standing, crowded.drop(standing.index, errors="ignore")]).itertuples():
        pool = pools[row.side]
        graph, labels = owners[row.side][pool.owner[row.entry]]
        where = [feature, "ab"[row.side], graph, labels[pool.places[row.entry]]]
        stands_out = row.Index in standing.index
        rows.append([*where, pool.values[row.entry], row.shift, stands_out, row.in_range])
    return rows


def _compare_feature(
    feature: Feature, owners: Owners, count: int
) -> tuple[dict[str, Any], list[list[Any]], Any]:
    """Return a feature's cells of `_COMPARISON`, its named nodes, and its curves if it has any."""
    if not feature.values:
        return {"direction": ""}, [], None
    pools = [_Pool(side) for side in feature.values]
    mean_a, mean_b = (float(pool.mass @ pool.values) for pool in pools)
    cells = {"direction": "same", "mean_a": mean_a, "mean_b": mean_b}
    if feature.over == "graph":
        if feature.distance:
            cells["direction"] = "higher in b" if mean_b > mean_a else "lower in b"
        return cells, [], None
    if feature.bins:
        grid = np.linspace(0, 1, feature.bins + 1)
    else:
        both = np.concatenate([pool.values for pool in pools])
        grid = np.linspace(both.min(), max(both.max(), both.min() + 1e-6), _GRID_CELLS + 1)
    a, b = (pool.cdf(grid) for pool in pools)
    if not feature.distance:
        return cells, [], (grid, a, b)
    low, high = _parting(grid, b - a)
    cells.update(direction=_direction(b - a), low=low, high=high, gap=np.abs(b - a).max())
    return cells, _name_nodes(feature.name, pools, owners, low, high, count), (grid, a, b)


def build_explanation(
    metric: str, findings: Findings, owners: Owners, titles: list[str], count: int
) -> Explanation:
    """Compare the sides feature by feature."""
    total_part = sum(feature.part for feature in findings.features) or 1
    rows = []
    node_rows = []
    curves = {}
    for feature in sorted(findings.features, key=lambda each: -each.part):
        cells, named, curve = _compare_feature(feature, owners, count)
        rows.append(feature._asdict() | cells | {"share": feature.part / total_part})
        node_rows += named
        if curve:
            curves[feature.name] = curve
    table = pd.DataFrame(rows, columns=["name", "share", "distance", *_COMPARISON, "meaning"])
    table = table.set_index("name").rename_axis("feature")
    if findings.nodes is None:
        nodes = pd.DataFrame(node_rows, columns=_NODE_COLUMNS)
        nodes = nodes.astype({"stands_out": bool, "in_range": bool})
    else:
        nodes = findings.nodes.head(count)
    a, b = (
        f"{side} ({title})" if title else side for side, title in zip("ab", titles, strict=True)
    )
    return Explanation(
        metric, findings.total, table, nodes, curves, (a, b), findings.edges, findings.notes
    )


_MOST_NODES = 20
_LEAST_SHARE = 0.03
_WORDS = {
    "higher in b": "higher",
    "lower in b": "lower",
    "more spread in b": "more varied",
    "less spread in b": "less varied",
}


def contrast(distance: Distance, a: Any, b: Any, titles: list[str]) -> Explanation | None:
    """The shares that `explain` gives, or None if the distance has no features."""
    findings = distance.contrast(a, b)
    if findings is None:
        return None
    count = 0 if findings.nodes is None else _MOST_NODES
    return build_explanation(name_of(distance), findings, [], titles, count)


def leading_parts(why: Explanation, count: int) -> pd.DataFrame:
    """The features or edges with the largest shares, and how side b differs in them."""
    if why.edges is not None:
        edges = why.edges.head(count)
        pairs = zip(edges["source"], edges["target"], strict=True)
        return pd.DataFrame(
            {
                "part": [f"weight on edge ({source}, {target})" for source, target in pairs],
                "meaning": "",
                "share": edges["share"],
                "direction": np.where(edges["b"] > edges["a"], "higher", "lower"),
                "a": edges["a"],
                "b": edges["b"],
            }
        )
    table = why.table[why.table["share"] > 0].head(count)
    return pd.DataFrame(
        {
            "part": table.index,
            "meaning": table["meaning"].to_numpy(),
            "share": table["share"].to_numpy(),
            "direction": [_WORDS.get(each, "different") for each in table["direction"]],
            "a": table["mean_a"].to_numpy(),
            "b": table["mean_b"].to_numpy(),
        }
    )


def in_words(why: Explanation | None, count: int = 3) -> list[str]:
    """A phrase, such as "higher strength (...)", for each part in which b differs most."""
    if why is None:
        return []
    phrases = []
    for rank, part in enumerate(leading_parts(why, count).itertuples()):
        if not rank or why.edges is not None or part.share >= _LEAST_SHARE:
            meaning = f" ({part.meaning})" if part.meaning else ""
            phrases.append(f"{part.direction} {part.part}{meaning}")
    return phrases

"""Graphs to wide rows."""

from collections.abc import Hashable, Sequence

import pandas as pd

from .._distances.ego.blockwise import edition
from .._distances.ego.profile import Profile
from .._support.pickles import public
from .base import RowTransformer


@public()
class EgoProfile(RowTransformer):
    """Turn each graph into its profile: a wide row of named egonet quantities.

    It suits directed, signed and two-mode graphs too.

    Nothing is learned, so a row depends on its graph alone, and not on node order or the unit of
    weight. An undirected graph has the row of its symmetric digraph. Compare rows by Euclidean
    distance as they are, or standardise them for a supervised model, as `GraphClassifier` does.

    Parameters
    ----------
    blocks : str or sequence of str, optional
        Names of blocks (see `describe_blocks`) or of families: "size", "topology", "weights",
        "direction", "sign", "sides", and "continuous" for those that hardly move when negligible
        edges go. By default, all blocks.
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights, found as in `as_graph`. With None,
        every edge weighs 1.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> star = nx.DiGraph([(0, 1), (0, 2), (0, 3)])
    >>> outwards, inwards = ee.EgoProfile("balance").fit_transform([star, star.reverse()])
    >>> bool(outwards.mean() < 0 < inwards.mean())
    True
    """

    def __init__(
        self,
        blocks: str | Sequence[str] | None = None,
        *,
        weight: Hashable | None = "auto",
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.blocks = blocks
        self.weight = weight
        self.n_jobs = n_jobs
        self.progress = progress

    def _distance(self) -> Profile:
        return Profile(self.blocks)

    def describe_blocks(self) -> pd.DataFrame:
        """Return a table that describes the chosen blocks.

        It has each one's families, what it is measured over, its scale and its meaning.
        """
        profile = self._distance()
        table = edition("profile", profile.version)
        rows = {}
        for name in profile.blocks or ():
            block = table.blocks[name]
            families = [family for family, members in table.families.items() if name in members]
            rows[name] = ", ".join(families), block.over, block.scale, block.meaning
        columns = ["families", "over", "scale", "meaning"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("block")

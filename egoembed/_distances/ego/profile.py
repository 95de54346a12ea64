"""A wide row for each graph, which sees weights, direction, sign and two modes."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..._support.errors import EgoEmbedError
from ..._support.pickles import public
from ..base import BuiltIn
from .blockwise import BlockRows, chosen_blocks, edition


@public("egoembed.distances", versioned=False)
@dataclass(frozen=True)
class Profile(BuiltIn):
    """The Euclidean distance between `EgoProfile` rows, with its settings.

    Parameters
    ----------
    blocks : str or sequence of str, optional
        Names of blocks, or of the families "size", "topology", "weights", "direction", "sign",
        "sides" and "continuous". By default, all blocks.
    version : int, default=1
        The edition of the blocks' formulas and scales, which saved indexes record.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> star = nx.DiGraph([(0, 1), (0, 2), (0, 3)])
    >>> ee.pairwise_distances([star], [star.reverse()], metric=ee.distances.Profile("topology"))
    array([[0.]])
    """

    blocks: str | Sequence[str] | None = None
    version: int = 1

    id = "profile"
    uses = ("direction", "sign", "node_labels")  # an attribute marks the sides of a two-mode graph

    def __post_init__(self) -> None:
        table = edition("profile", self.version)
        blocks = chosen_blocks(table, table.blocks if self.blocks is None else self.blocks)
        if not blocks:
            raise EgoEmbedError("the profile has no blocks. Choose at least one.")
        object.__setattr__(self, "blocks", blocks)

    def _engine(self) -> BlockRows:
        settings = {"blocks": list(self.blocks or ()), "version": self.version}
        return BlockRows("profile", settings, ("direction", "sign", "sides"))

    @property
    def width(self) -> int:
        """The number of columns of a row."""
        return self._engine().n_columns()

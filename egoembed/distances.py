"""Distances with settings, to pass as ``metric=``. `NAMES` lists those that need no object."""

from ._distances.base import Distance
from ._distances.ego.blockwise import Profile, Signature
from ._distances.ego.distance import Ego
from ._distances.rivals.portrait import Portrait
from ._distances.table import DISTANCES as _DISTANCES
from ._distances.weisfeiler_lehman import WeisfeilerLehman

NAMES = tuple(_DISTANCES)

__all__ = ["NAMES", "Distance", "Ego", "Portrait", "Profile", "Signature", "WeisfeilerLehman"]

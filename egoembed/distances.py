"""Distances with settings, to pass as ``metric=``. `NAMES` lists those that need no object."""

from ._distances.base import Distance
from ._distances.ego import Ego
from ._distances.portrait import Portrait
from ._distances.profile import Profile
from ._distances.signature import Signature
from ._distances.table import DISTANCES as _DISTANCES

NAMES = tuple(_DISTANCES)

__all__ = ["NAMES", "Distance", "Ego", "Portrait", "Profile", "Signature"]

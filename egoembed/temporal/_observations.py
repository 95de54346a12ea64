"""A monitor's observations as a table."""

from collections.abc import Sequence

import pandas as pd

from ._monitor import Observation


def observation_table(observations: Sequence[Observation]) -> pd.DataFrame:
    """A row for each observation. Nodes are named only where something moved at them."""
    rows = [
        (
            each.score,
            each.pvalue,
            each.alarm,
            " ".join(each.moved),
            ", ".join(map(str, each.nodes)) if each.at_nodes else "",
        )
        for each in observations
    ]
    names = pd.Index([each.name for each in observations], name="period")
    return pd.DataFrame(rows, names, ["score", "pvalue", "alarm", "moved", "at"])

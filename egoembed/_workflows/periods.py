"""From files to graphs in order of time."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from .._graph.core import WeightedGraph
from .._graph.policy import Uses
from .._io.files import FileSet
from .._io.options import NoEdgesError
from .._io.series import holds_graphs, read_series
from .._support.errors import EgoEmbedError
from .._support.notices import about, report_ignored
from ..temporal._correlation import correlation_networks
from ..temporal._snapshots import snapshots


def graphs_over_time(
    files: FileSet,
    uses: Uses,
    freq: str | None,
    window: int | None,
    step: int | None,
    signals: bool,
    time: str | None,
    dayfirst: bool | None,
    keep_empty: bool,
) -> list[WeightedGraph]:
    """Cut one dated table into graphs, or take several graphs as they come."""
    files = files.suited_to(uses)
    file, policy = files.files[0], files.files[0].options.policy
    if len(files.files) > 1 or (time is None and holds_graphs(file.path, file.options)):
        if freq or time or signals or window is not None or step is not None:
            raise EgoEmbedError(
                "these files are graphs already, so they cannot be cut by time. Drop those options."
            )
        return list(files.load())
    kind, table = read_series(file.path, file.options, time, dayfirst)
    with about(str(file.path)):
        if kind == "prices":
            given = {
                "--directed": policy.directed is True,
                "--bipartite": policy.bipartite,
                "--count": policy.count,
            }
            report_ignored([name for name in given if given[name]], "a table of prices")
            return correlation_networks(
                table, freq=freq or "Q", window=window, step=step, returns=not signals
            )
        if signals:
            raise EgoEmbedError(
                "--signals is for tables of prices, and this one lists edges. Drop it."
            )
        length: Any = float(freq) if freq and freq.replace(".", "", 1).isdecimal() else freq or "D"
        return snapshots(
            table,
            freq=length,
            window=window,
            step=step,
            keep_empty=keep_empty,
            combine=policy.combine,
            negative=policy.negative or "error",
            directed=policy.directed or False,
            bipartite=policy.bipartite,
        )


def periods_in(files: FileSet) -> Iterator[Any]:
    """Each graph of some files.

    A file without edges is an empty period, and is given by its path.
    """
    for file in files.files:
        try:
            yield from replace(file, optional=file.optional and file.path.stat().st_size > 0).load()
        except NoEdgesError:
            yield file.path

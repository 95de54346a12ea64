"""Commands that compare a set of graphs."""

from typing import Any

import click

import egoembed as ee

from .._support.errors import EgoEmbedError
from . import options
from .options import Arguments
from .printing import draw, say, say_chosen, show, write_table

_MOST_IN_MATRIX = 10


def _compare(graphs: Any, arguments: Arguments) -> None:
    import numpy as np
    import pandas as pd

    step = ee.GraphDistance(arguments.distance(), **arguments.jobs())
    matrix = step.fit_transform(graphs)
    names = step.names_
    if len(names) < 2:
        raise EgoEmbedError(
            f"found only one graph, {names[0]!r}. Give at least two; --graph splits a long table."
        )
    table = pd.DataFrame(matrix, pd.Index(names, name="graph"), names, copy=False)
    write_table(table, arguments)
    draw(arguments, "distance_heatmap", (8, 7), table)
    say_chosen(arguments, step.metric_)
    if len(names) > _MOST_IN_MATRIX:
        np.fill_diagonal(matrix, np.inf)
        nearest = {"nearest": table.index[matrix.argmin(axis=1)], "distance": matrix.min(axis=1)}
        table = pd.DataFrame(nearest, table.index)
    show(table)


@click.command()
@options.paths
@options.metric()
@options.output("Write the whole matrix as CSV, with names as header and first column.")
@options.plot("a clustered heat map")
@options.sampling
@options.running
@options.reading
@options.command
def compare(arguments: Arguments) -> None:
    """Print the distances between graphs.

    With more than ten graphs, print each one's nearest neighbour instead.
    """
    _compare(arguments.files(), arguments)


@click.command()
@options.metric()
@options.output("Write the matrix as CSV.")
@options.command
def demo(arguments: Arguments) -> None:
    """Compare real networks that come with NetworkX, and test a small study."""
    import networkx as nx

    events = nx.davis_southern_women_graph()  # The women are linked by the events that they shared.
    networks = {
        "karate club": nx.karate_club_graph(),
        "Les Miserables": nx.les_miserables_graph(),
        "Florentine families": nx.florentine_families_graph(),
        "Southern women": nx.bipartite.weighted_projected_graph(events, events.graph["top"]),
    }
    distance = arguments.distance()
    say("Four real networks, of which all but the Florentine marriages are weighted. 0 is alike.\n")
    _compare(networks, arguments)
    a, b = ({name: networks[name]} for name in ("karate club", "Les Miserables"))
    say(f"\nWhy do two of them differ?\n{ee.explain(a, b, metric=distance)}")
    say("\nDo twenty random graphs differ from twenty that grew by preferential attachment?")
    models = ["ER-R"] * 20 + ["BA-R"] * 20
    draws = [ee.datasets.make_graph(each, 30, 0.2, random_state=i) for i, each in enumerate(models)]
    say(ee.permutation_test(draws, models, metric=distance))
    say("\nFor your own files: egoembed report FOLDER --output report.html")


@click.command()
@click.argument("a")
@click.argument("b")
@options.metric()
@click.option("--match", is_flag=True, help="First match B's nodes to A's by their structure.")
@options.output("Write every edge that differs as CSV or, without shared nodes, the named nodes.")
@options.plot("both graphs on one layout or, without shared nodes, the shares and distributions")
@options.running
@options.reading
@options.command
def explain(arguments: Arguments) -> None:
    """Tell how much A and B differ, and why.

    Each is a graph, or a folder or glob that stands for many graphs.
    """

    a, b = (arguments.files([arguments[side]]) for side in "ab")
    distance = arguments.distance()
    if arguments["match"]:
        a = a.only()
        matching = ee.match_nodes(a, b.only())
        b = matching.aligned
        say(f"{matching}\n")
    result = ee.explain(a, b, metric=distance, **arguments.jobs())
    write_table(result.nodes if result.edges is None else result.edges, arguments, index=False)
    if result.edges is None or result.yardsticks is None:
        draw(arguments, "explanation", (9, 4.2), result)
    elif arguments["plot"]:
        pair = (a, b) if arguments["match"] else (a.only(), b.only())
        draw(arguments, "difference", (8.4, 6.2), *pair)
    say(result)

"""The command that prunes a graph."""

from typing import Any

import click

import egoembed as ee

from .._support.errors import EgoEmbedError
from . import options
from .options import Arguments
from .printing import draw, print_csv, show, write_table, wrote


@click.command()
@click.argument("path")
@click.option(
    "--filter",
    type=click.Choice(["threshold", "disparity", "polya"]),
    help="Apply only this filter.",
)
@click.option("--gamma", type=float, help="Threshold, as a share of the largest weight.")
@click.option("--alpha", type=float, default=0.05, show_default=True, help="Significance level.")
@click.option("--reinforcement", "-a", type=float, help="The Polya filter's a.")
@click.option(
    "--method",
    type=click.Choice(["beta", "exact", "asymptotic"]),
    help="The Polya form.  [default: beta]",
)
@options.metric("dcp")
@options.output(
    "Write the curves as CSV or, with --filter, the backbone (.csv, or .graphml for isolated "
    "nodes too).",
    writes=None,
)
@options.plot("the curves")
@options.running
@options.reading
@options.command
def backbone(arguments: Arguments) -> None:
    """Compare backbone filters, or apply one.

    Without --filter, sweep all filters and tell how far each backbone is from the original.
    """
    chosen = arguments["filter"]
    for option, owner in (("gamma", "threshold"), ("reinforcement", "polya")):
        is_given = arguments[option] is not None
        if is_given != (chosen == owner):
            raise EgoEmbedError(
                f"--{option} and --filter {owner} go together. Give both, or neither."
            )
    if arguments["method"] and chosen != "polya":
        raise EgoEmbedError("--method goes with --filter polya. Give that too, or drop it.")
    if chosen == "threshold" and arguments.given("alpha"):
        raise EgoEmbedError("--filter threshold tests nothing, so it takes no --alpha. Drop that.")
    if chosen and arguments.given("plot", "metric", "delta"):
        raise EgoEmbedError(
            "--plot, --metric and --delta are for the curves of all filters. Drop them, or drop "
            "--filter."
        )
    graph = arguments.files([arguments["path"]]).only()
    if chosen is None:
        _sweep(graph, arguments)
    else:
        _write_backbone(graph, chosen, arguments)


def _sweep(graph: Any, arguments: Arguments) -> None:

    distance = arguments.distance()
    curves = ee.backbone.filter_curves(
        graph, alpha=arguments["alpha"], metric=distance, **arguments.jobs()
    )
    write_table(curves, arguments, index=False)
    draw(arguments, "filter_curves", (6.8, 4.6), curves)
    parameters = curves["parameter"].map("{:.4g}".format)
    show(curves.assign(parameter=parameters), index=False, digits=4)


def _write_backbone(graph: Any, chosen: str, arguments: Arguments) -> None:
    """Prune a graph with the chosen filter, and write the edges left to --output or print them."""
    from .._io.write import edge_table, write_graph

    if chosen == "threshold":
        kept = ee.backbone.hard_threshold(graph, arguments["gamma"])
    else:
        reinforcement = 1.0 if chosen == "disparity" else arguments["reinforcement"]
        method = arguments["method"] or "beta"
        kept = ee.backbone.polya_filter(graph, reinforcement, arguments["alpha"], method=method)
    click.echo(f"Kept {kept.n_edges:,} of {graph.n_edges:,} edges", err=True)
    if arguments["output"]:
        write_graph(kept, arguments["output"])
        wrote(arguments["output"])
    else:
        print_csv(edge_table(kept, whole=True))

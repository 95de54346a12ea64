"""The command that prunes a graph."""

import click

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
@options.metric()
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
    from .. import backbone
    from .._io.write import edge_table, write_graph

    chosen = arguments["filter"]
    for option, owner in (("gamma", "threshold"), ("reinforcement", "polya")):
        if (arguments[option] is None) == (chosen == owner):
            raise EgoEmbedError(
                f"--{option} and --filter {owner} go together. Give both, or neither."
            )
    if arguments["method"] and chosen != "polya":
        raise EgoEmbedError("--method goes with --filter polya. Give that too, or drop it.")
    if arguments["plot"] and chosen:
        raise EgoEmbedError("--plot draws the curves of all filters. Drop it, or drop --filter.")
    graph, run = arguments.files([arguments["path"]]).only(), arguments.run()
    if chosen is None:
        settings = {
            "alpha": arguments["alpha"],
            "metric": arguments.distance(),
            "n_jobs": run.n_jobs,
            "progress": run.progress,
        }
        curves = backbone.filter_curves(graph, **settings)
        write_table(curves, arguments, index=False)
        draw(arguments, "filter_curves", (6.8, 4.6), curves)
        show(
            curves.assign(parameter=curves["parameter"].map("{:.4g}".format)), index=False, digits=4
        )
        return
    if chosen == "threshold":
        kept = backbone.hard_threshold(graph, arguments["gamma"])
    else:
        a = 1.0 if chosen == "disparity" else arguments["reinforcement"]
        kept = backbone.polya_filter(
            graph, a, arguments["alpha"], method=arguments["method"] or "beta"
        )
    click.echo(f"Kept {kept.n_edges:,} of {graph.n_edges:,} edges", err=True)
    if arguments["output"]:
        write_graph(kept, arguments["output"])
        wrote(arguments["output"])
    else:
        print_csv(edge_table(kept))

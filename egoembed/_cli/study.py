"""The command that tests labelled graphs."""

import textwrap
from typing import Any

import click

from .._support.errors import EgoEmbedError
from .._support.notices import report_ignored
from . import options
from .options import Arguments
from .printing import draw, say, show, suggest_metric, write_table

_MOST_ROWS = 15


@click.command("test")
@options.paths
@options.metric()
@options.labelling
@options.several(
    "--covariates",
    str,
    "Columns of the labels to adjust for; 'nodes' and 'edges' are the graphs' sizes.",
)
@click.option("--continuous", is_flag=True, help="The label is a quantity, not a class.")
@click.option("--pairwise", is_flag=True, help="Also test each pair of classes.")
@click.option(
    "--edges", is_flag=True, help="Test each edge instead; the graphs must share their nodes."
)
@click.option(
    "--nodes", is_flag=True, help="Test each node's strength, clustering and persistence instead."
)
@click.option(
    "--correction", type=click.Choice(["max", "fdr", "nbs"]), help="For many tests.  [default: max]"
)
@click.option(
    "--threshold", type=float, help="The size of t above which edges join a component of nbs."
)
@click.option(
    "--permutations", type=int, default=999, show_default=True, help="Random relabellings."
)
@click.option("--seed", type=int, default=0, show_default=True, help="Seed of the relabellings.")
@options.output("Write the table of edges, nodes, pairs of classes or terms as CSV.")
@options.plot("the edges as a matrix, or else the null distribution")
@options.running
@options.reading
@options.command
def study(arguments: Arguments) -> None:
    """Test whether, and where, labelled groups of graphs differ.

    The test of whole graphs is PERMANOVA. A column 'group' among the labels marks repeated measures
    of one subject.
    """
    if arguments["edges"] and arguments["nodes"] and arguments["output"]:
        raise EgoEmbedError(
            "--output holds one table. Run --edges and --nodes one after the other."
        )
    (_test_parts if arguments["edges"] or arguments["nodes"] else _test_whole)(arguments)


def _settings(arguments: Arguments) -> dict[str, Any]:
    names = {"continuous": "continuous", "n_permutations": "permutations", "random_state": "seed"}
    return {name: arguments[option] for name, option in names.items()} | {
        "progress": arguments.run().progress
    }


def _test_whole(arguments: Arguments) -> None:
    from .._workflows.evaluate import labelled_matrices, study_columns
    from ..stats._permutation_test import permutation_test

    report_ignored(
        [f"--{name}" for name in ("correction", "threshold") if arguments[name]],
        "a test of whole graphs",
    )
    tags, matrices = labelled_matrices(
        arguments.files(), [arguments["metric"]], arguments["delta"], arguments.run()
    )
    suggest_metric(tags, [arguments["metric"]])
    design = study_columns(tags, arguments["covariates"])
    settings = design | _settings(arguments)
    result = permutation_test(
        next(matrices)[1], metric="precomputed", pairwise=arguments["pairwise"], **settings
    )
    write_table(result.pairwise if arguments["pairwise"] else result.terms, arguments)
    draw(arguments, "null_distribution", (6.4, 3.8), result)
    classes = "" if arguments["continuous"] else f" in {len(set(design['labels']))} classes"
    say(f"{len(tags)} graphs{classes}, {arguments['metric']} distance\n{result}")


def _test_parts(arguments: Arguments) -> None:
    from .. import stats
    from .._collections.stream import itself, map_graphs
    from .._graph.policy import USES
    from .._workflows.evaluate import study_columns

    idle = {"--metric": arguments["metric"] != "dcp", "--delta": arguments["delta"] != 0.01}
    idle |= {"--pairwise": arguments["pairwise"]}
    idle |= {
        f"--{name}": arguments[name] and not arguments["edges"] for name in ("threshold", "plot")
    }
    report_ignored(
        [name for name in idle if idle[name]],
        "a test of edges" if arguments["edges"] else "a test of nodes",
    )
    tags, graphs = zip(*map_graphs(itself, arguments.files(), arguments.run(), USES), strict=True)
    settings = study_columns(tags, arguments["covariates"]) | _settings(arguments)
    correction, named, tables = (
        arguments["correction"] or "max",
        {t.name: g for t, g in zip(tags, graphs, strict=True)},
        [],
    )
    if arguments["edges"]:
        tables.append(
            stats.edge_test(
                named, correction=correction, threshold=arguments["threshold"], **settings
            )
        )
        draw(arguments, "edge_differences", (7.2, 6.2), tables[0])
    if arguments["nodes"]:
        tables.append(
            stats.node_test(
                named,
                correction="max" if tables and correction == "nbs" else correction,
                **settings,
            )
        )
    for table in tables:
        write_table(table, arguments, index=False)
        say(f"{textwrap.fill(table.attrs['summary'], 100)}\n")
        show(table.head(_MOST_ROWS), index=False, digits=4)
        say(
            f"({len(table) - _MOST_ROWS:,} more rows; --output writes all.)"
            if len(table) > _MOST_ROWS
            else ""
        )

"""The command that tests labelled graphs."""

import os
import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import click

import egoembed as ee

from .._support.errors import EgoEmbedError, report_ignored
from . import options
from .options import Arguments
from .printing import draw, say, show, write_table

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 15
_EQUAL_VAR = {"auto": "auto", "true": True, "false": False}
_EDGE_OPTIONS = ("threshold", "block_column")
_SAMPLE_OPTIONS = {
    "samples",
    "method",
    "label_column",
    "name_column",
    "group_column",
    "covariates",
    "permutations",
    "seed",
    "output",
    "plot",
    "jobs",
    "scheduler",
    "progress",
    "encoding",
}
_PART_OPTIONS = ("correction", "absent", "alternative", "reference")


@click.command("test")
@click.argument("paths", nargs=-1, metavar="[PATH]...")
@click.option(
    "--samples",
    metavar="FILE",
    help="Test the networks among the columns of this table of samples instead.",
)
@click.option(
    "--method",
    type=click.Choice(["pearson", "spearman", "partial"]),
    default="pearson",
    show_default=True,
    help="The association between two columns of --samples.",
)
@options.metric()
@options.labelling
@options.several(
    "--covariates",
    str,
    "Columns of the labels to adjust for; 'nodes' and 'edges' are the graphs' sizes.",
)
@options.continuous
@click.option("--pairwise", is_flag=True, help="Also test each pair of classes.")
@click.option(
    "--edges", is_flag=True, help="Test each edge instead; the graphs must share their nodes."
)
@click.option(
    "--nodes", is_flag=True, help="Test each node's strength, clustering and persistence instead."
)
@click.option(
    "--blocks",
    "path",  # Under this name, it is among the inputs that no result may be written over.
    metavar="FILE|ATTRIBUTE",
    help="Test the mean weights within and between subnetworks instead. Give a table with the "
    "columns node and block, or the name of an attribute of the nodes.",
)
@click.option("--block-column", metavar="COLUMN", help="Column of that table with the blocks.")
@click.option(
    "--equal-var",
    type=click.Choice(list(_EQUAL_VAR), case_sensitive=False),
    help="Whether to take the classes' variances for equal.  [default: false for whole graphs, "
    "and auto for edges, blocks and nodes]",
)
@click.option(
    "--absent",
    type=click.Choice(["auto", "zero", "missing"]),
    default="auto",
    show_default=True,
    help="Whether the edges of a node that a graph lacks weigh zero, or were not measured.",
)
@click.option(
    "--alternative",
    type=click.Choice(["two-sided", "greater", "less"]),
    default="two-sided",
    show_default=True,
    help="Test only for values above those of the reference, or below.",
)
@click.option(
    "--reference",
    metavar="LABEL",
    help="The class from which effects are measured.  [default: the first in sorted order]",
)
@click.option(
    "--correction",
    type=click.Choice(["max", "fdr", "nbs"]),
    default="max",
    show_default=True,
    help="For many tests.",
)
@click.option(
    "--threshold", type=float, help="The size of t above which edges join a component of nbs."
)
@click.option(
    "--permutations", type=int, default=999, show_default=True, help="Random permutations."
)
@click.option("--seed", type=int, default=0, show_default=True, help="Seed of the permutations.")
@options.output("Write the table of edges, blocks, nodes, pairs of classes or terms as CSV.")
@options.plot("the edges or blocks as a matrix, or else the null distribution")
@options.running
@options.reading
@options.command
def study(arguments: Arguments) -> None:
    """Test whether, and where, classes of graphs differ.

    The test of whole graphs is PERMANOVA. A column such as 'group' or 'subject' among the labels
    marks repeated measures of one subject.
    """
    if bool(arguments["paths"]) == bool(arguments["samples"]):
        raise EgoEmbedError("give either the PATH of some graphs, or --samples with a table.")
    if arguments["samples"]:
        _test_samples(arguments)
        return
    _report_idle(arguments, ["method"], "graphs")
    tests_edges = arguments["edges"] or arguments["path"] is not None
    if tests_edges and arguments["nodes"] and arguments["output"]:
        raise EgoEmbedError(
            "--output holds one table. Test the edges and the nodes one after the other."
        )
    if tests_edges or arguments["nodes"]:
        _test_parts(arguments, tests_edges)
    else:
        _test_whole(arguments)


def _report_idle(arguments: Arguments, names: Iterable[str], by: str) -> None:
    """Warn of those of some options that were typed, but mean nothing to `by`."""
    typed = (name for name in names if arguments.given(name))
    report_ignored((f"--{name.replace('_', '-')}" for name in typed), by)


def _settings(arguments: Arguments) -> dict[str, Any]:
    """The arguments that all tests take."""
    settings = {
        "graphs": arguments.files(),
        "labels": "label",
        "groups": arguments.groups(),
        "covariates": arguments["covariates"],
        "continuous": "auto" if arguments["continuous"] is None else arguments["continuous"],
        "n_permutations": arguments["permutations"],
        "random_state": arguments["seed"],
        **arguments.jobs(),
    }
    if arguments["equal_var"]:
        settings["equal_var"] = _EQUAL_VAR[arguments["equal_var"]]
    return settings


def _test_samples(arguments: Arguments) -> None:
    """Test and print whether the classes of a table of samples differ in their associations."""
    from .._io.study_table import read_study_table

    _report_idle(arguments, arguments.keys() - _SAMPLE_OPTIONS, "a test of samples")
    table = read_study_table(arguments["samples"], encoding=arguments["encoding"], titled=True)
    if arguments["name_column"]:
        if arguments["name_column"] not in table:
            raise EgoEmbedError(
                f"--name-column: the table has no column {arguments['name_column']!r}."
            )
        table = table.set_index(arguments["name_column"])
    result = ee.stats.association_test(
        table,
        arguments["label_column"] or "label",
        method=arguments["method"],
        groups=arguments.groups(),
        covariates=arguments["covariates"],
        n_permutations=arguments["permutations"],
        random_state=arguments["seed"],
        **arguments.jobs(),
    )
    draw(arguments, "edge_differences", (7.2, 6.2), result.edges)
    _print_table(result.edges, arguments, str(result))


def _test_whole(arguments: Arguments) -> None:
    """Test and print whether the classes differ in their whole graphs."""
    _report_idle(arguments, _PART_OPTIONS + _EDGE_OPTIONS, "a test of whole graphs")
    if arguments["equal_var"] == "auto":
        raise EgoEmbedError("for whole graphs, --equal-var is true or false. Leave it out.")
    result = ee.permutation_test(
        metric=arguments.distance(), pairwise=arguments["pairwise"], **_settings(arguments)
    )
    write_table(result.pairwise if arguments["pairwise"] else result.terms, arguments)
    draw(arguments, "null_distribution", (6.4, 3.8), result)
    say(result)


def _test_parts(arguments: Arguments, tests_edges: bool) -> None:
    """Test and print where the classes differ: in edges or blocks, in nodes, or in both."""
    idle = ["metric", "delta", "pairwise"]
    if tests_edges:
        _report_idle(arguments, idle, "a test of edges")
    else:
        _report_idle(arguments, [*idle, *_EDGE_OPTIONS, "plot"], "a test of nodes")
    settings = _settings(arguments) | {name: arguments[name] for name in _PART_OPTIONS}
    if tests_edges:
        table = ee.stats.edge_test(
            blocks=_blocks(arguments), threshold=arguments["threshold"], **settings
        )
        draw(arguments, "edge_differences", (7.2, 6.2), table)
        _print_table(table, arguments)
        if settings["correction"] == "nbs":  # Nodes form no components.
            settings["correction"] = "max"
    if arguments["nodes"]:
        _print_table(ee.stats.node_test(**settings), arguments)


def _blocks(arguments: Arguments) -> "pd.Series | str | None":
    """What --blocks gives: the table in a file, or else the name of an attribute."""
    from ..stats._edge_test import read_blocks

    given = arguments["path"]
    if given is not None and os.path.isfile(given):
        return read_blocks(given, arguments["block_column"])
    _report_idle(arguments, ["block_column"], "a test without a table of blocks")
    return given


def _print_table(table: "pd.DataFrame", arguments: Arguments, summary: str = "") -> None:
    """Print a test's summary and first rows, and write the whole table to --output."""
    write_table(table, arguments, index=False)
    say(f"{summary or textwrap.fill(table.attrs['summary'], 100)}\n")
    show(table.head(_MOST_ROWS), index=False, digits=4)
    n_hidden = len(table) - _MOST_ROWS
    say(f"({n_hidden:,} more rows; --output writes all.)" if n_hidden > 0 else "")

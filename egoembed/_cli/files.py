"""Commands that look inside files."""

import click

from .._support.errors import EgoEmbedError, report_ignored
from . import options
from .options import Arguments
from .printing import print_csv, say, write_table


@click.command()
@options.paths
@options.labelling
@options.reading
@options.command
def inspect(arguments: Arguments) -> None:
    """Tell how each file was understood.

    A file that cannot be read is reported, and the others still are.
    """
    from .._workflows.inspect import describe_files

    for text in describe_files(arguments.files(), arguments["paths"]):
        if isinstance(text, EgoEmbedError):
            arguments.status = 1
            say(f"Error: {text}", err=True)
        else:
            say(text)


@click.command()
@options.paths
@options.output("Write the table to this CSV file instead of standard output.")
@click.option("--profile", is_flag=True, help="Write each node's wide profile instead.")
@options.sampling
@options.running
@options.reading
@options.command
def features(arguments: Arguments) -> None:
    """Write each node's d, c and p, or its profile, as CSV.

    With several graphs, the first column names each row's graph.
    """
    from .._features.egonets import FeatureSource
    from .._features.nodes import feature_table

    source = None
    if not arguments["profile"]:
        source = FeatureSource.checked(arguments["sample_size"], arguments["seed"])
    elif arguments["sample_size"]:
        report_ignored(["--sample-size"], "--profile")
    table = feature_table(arguments.files(), source, arguments.run())
    if arguments["output"]:
        write_table(table, arguments, index=False)
    else:
        print_csv(table, "%.12g")

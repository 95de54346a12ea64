"""Commands that store, search and embed graphs."""

import click

from .._support.errors import EgoEmbedError, counted
from . import options
from .options import Arguments
from .printing import say, show, write_table, wrote


@click.command()
@options.paths
@options.output("The index file.", required=True)
@options.metric()
@options.labelling
@options.sampling
@options.running
@options.reading
@options.command
def index(arguments: Arguments) -> None:
    """Store graphs' summaries for 'egoembed query'."""
    from .._distances.index import Index

    built = Index.build(arguments.distance(), arguments.files(), arguments.run())
    built.save(arguments["output"])
    wrote(f"{counted(len(built.names), 'graph')} to {arguments['output']}")


@click.command()
@click.argument("index_file", metavar="FILE")
@options.paths
@click.option("--neighbors", "-k", type=int, help="Graphs to return for each query.  [default: 5]")
@options.output("Write the table as CSV.")
@options.running
@options.reading
@options.command
def query(arguments: Arguments) -> None:
    """Find the most similar graphs in an index.

    The index decides the distance.
    """
    from .._distances.index import Index

    stored = Index.load(arguments["index_file"])
    if arguments["unweighted"] and stored.weight is not None:
        raise EgoEmbedError("this index holds weighted graphs. Drop --unweighted, or build the index with it.")
    arguments["unweighted"] = stored.weight is None
    count = min(stored.n_neighbors, len(stored.names)) if arguments["neighbors"] is None else arguments["neighbors"]
    table = stored.table(arguments.files(), count, arguments.run())
    write_table(table, arguments, index=False)
    show(table, index=False)


@click.command()
@options.paths
@options.output("A .csv file with names, or a .npy file; the order of its rows is then printed.", required=True)
@options.metric("signature")
@click.option("--components", "--n-components", type=int, help="For an ego-distance, give this many compact columns.")
@click.option("--normalize", is_flag=True, help="Scale a c.d.f. so that the Euclidean distance is the ego-distance.")
@options.sampling
@options.running
@options.reading
@options.command
def embed(arguments: Arguments) -> None:
    """Write a row of numbers for each graph."""
    from .._distances.embedding import write_rows

    embedding = arguments.distance()._rows(arguments["normalize"], arguments["components"])
    names = write_rows(embedding, arguments.files(), arguments.run(), arguments["output"])
    if arguments["output"].lower().endswith(".npy"):
        say("\n".join(map(str, names)))
    wrote(f"{counted(len(names), 'row')} of {counted(embedding._width(), 'column')} to {arguments['output']}")


COMMANDS = [index, query, embed]

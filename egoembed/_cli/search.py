"""Commands that store, search and embed graphs."""

import click

from .._support.errors import EgoEmbedError, counted
from .._support.files import saved_kind
from . import options
from .options import Arguments
from .printing import say, say_chosen, show, write_table, wrote


@click.command(cls=options.Command)
@click.argument("paths", nargs=-1, metavar="[PATH]...")
@options.output("The index file.", required=True, writes="index")
@click.option(
    "--add", is_flag=True, help="Add the graphs to the existing index, whose metric is kept."
)
@click.option(
    "--replace",
    is_flag=True,
    help="As --add, but graphs take the place of stored ones of their names.",
)
@click.option(
    "--remove",
    metavar="NAME...",
    cls=options.Greedy,
    help="Remove these graphs from the existing index.",
)
@click.option("--overwrite", is_flag=True, help="Replace an existing index with a new one.")
@options.metric()
@options.naming
@options.sampling
@options.running
@options.reading
@options.command
def index(arguments: Arguments) -> None:
    """Build or update an index for 'egoembed query'.

    Updates that run at the same time are applied one after the other.
    """
    from .._distances.table import name_of
    from .._graph.policy import Policy
    from .._search.index import Index
    from .._support.archive import retry_on_conflict, would_be_lost

    path = arguments["output"]
    is_update = any(arguments[name] for name in ("add", "replace", "remove"))
    if not (arguments["paths"] or arguments["remove"]):
        raise EgoEmbedError("no graphs were given. Give a PATH, or --remove NAME.")
    if is_update and arguments["overwrite"]:
        raise EgoEmbedError("--overwrite starts a new index. Drop it to change the existing one.")
    if saved_kind(path) and not (is_update or arguments["overwrite"]):
        raise would_be_lost(path, "index")

    def update() -> Index:
        if is_update:
            stored = Index.load(path)
            arguments.adopt(stored.distance, stored.policy.weight, path)
        else:
            stored = Index(arguments.distance(), Policy())
        by_text = {str(name): name for name in stored.names}
        if arguments["remove"]:
            stored.remove(by_text.get(name, name) for name in arguments["remove"])
        if arguments["paths"]:
            stored.add(arguments.files(), arguments.run(), replaces=arguments["replace"])
        stored.save(path, arguments["overwrite"])
        return stored

    stored = retry_on_conflict(update)
    say_chosen(arguments, name_of(stored.distance))
    wrote(f"{counted(len(stored.names), 'graph')} to {path}")


@click.command()
@click.argument("index_file", metavar="FILE")
@options.paths
@click.option("--neighbors", "-k", type=int, help="Graphs to return for each query.  [default: 5]")
@click.option("--radius", type=float, help="Return all graphs within this distance instead.")
@click.option(
    "--where",
    metavar="KEY=VALUE",
    multiple=True,
    help="Search only graphs of this name, label or metadata.",
)
@options.output("Write the table as CSV.")
@options.running
@options.reading
@options.command
def query(arguments: Arguments) -> None:
    """Find the most similar graphs in an index.

    The index decides the distance.
    """
    from .._search.index import Index

    if arguments["neighbors"] is not None and arguments["radius"] is not None:
        raise EgoEmbedError("--neighbors and --radius are two ways to say how many. Give one.")
    stored = Index.load(arguments["index_file"])
    where: dict[str, list[str]] = {}
    arguments.adopt(stored.distance, stored.policy.weight, arguments["index_file"])
    for key, sign, value in (condition.partition("=") for condition in arguments["where"]):
        if not sign:
            raise EgoEmbedError(
                f"--where {key} has no value. Write it as KEY=VALUE, such as label=control."
            )
        where.setdefault(key, []).append(value)
    count = arguments["neighbors"]
    if count is None:
        count = min(stored.n_neighbors, len(stored.names) or 1)
    radius = arguments["radius"]
    found = stored.search(arguments.files(), arguments.run(), count, radius, where or None)
    table = stored.table(*found)
    write_table(table, arguments, index=False)
    show(table, index=False)


@click.command()
@options.paths
@options.output(
    "A .csv file with names, or a .npy file; the order of its rows is then printed.",
    required=True,
    writes=None,
)
@options.metric()
@click.option(
    "--components",
    "--n-components",
    type=int,
    help="For an ego-distance, give this many compact columns.",
)
@click.option(
    "--normalize",
    is_flag=True,
    help="Scale a c.d.f. so that the Euclidean distance is the ego-distance.",
)
@options.sampling
@options.running
@options.reading
@options.command
def embed(arguments: Arguments) -> None:
    """Write a row of numbers for each graph."""
    from .._distances.embedding import chosen_embedding, write_rows

    embedding = chosen_embedding(
        arguments.distance(), arguments["normalize"], arguments["components"]
    )
    say_chosen(arguments, "profile")
    names = write_rows(embedding, arguments.files(), arguments.run(), arguments["output"])
    if arguments["output"].lower().endswith(".npy"):
        say("\n".join(map(str, names)))
    wrote(
        f"{counted(len(names), 'row')} of {counted(embedding.n_columns(), 'column')} to "
        f"{arguments['output']}"
    )

"""Results on standard output, or in the files that were asked for."""

import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from .._support.errors import printable
from .options import Arguments

if TYPE_CHECKING:
    import pandas as pd


def _visible(value: Any) -> Any:
    """A name must not steer the terminal."""
    if isinstance(value, str) and not value.isprintable():
        return "".join(char if char.isprintable() else repr(char)[1:-1] for char in value)
    return value


def say(text: object = "", *, err: bool = False) -> None:
    """Print a line that may hold a user's names."""
    click.echo(printable(str(text)), err=err)


def print_csv(table: "pd.DataFrame", float_format: str | None = None) -> None:
    """Print a table as CSV. Unless it goes to a terminal, it is UTF-8 on every system."""
    from .._support.files import spreadsheet_safe

    safe = spreadsheet_safe(table)
    text = safe.to_csv(index=False, lineterminator="\n", float_format=float_format)
    if sys.stdout.isatty():
        click.echo(printable(text), nl=False)
    else:
        click.echo(text.encode(errors="backslashreplace"), nl=False)


def show(table: "pd.DataFrame", *, index: bool = True, digits: int = 6) -> None:
    """Print a whole table."""
    visible = table.map(_visible).rename(index=_visible, columns=_visible)
    visible = visible.rename_axis(index=None, columns=table.index.name if index else None)
    click.echo(visible.to_string(index=index, float_format=f"{{:.{digits}f}}".format, na_rep="-"))


def wrote(path: str) -> None:
    """Confirm a file, on standard error."""
    say(f"Wrote {path}", err=True)


def write_table(table: "pd.DataFrame", arguments: Arguments, *, index: bool = True) -> None:
    """Write the table as CSV if --output asks for it."""
    if arguments.get("output"):
        from .._support.files import write_csv

        write_csv(table, arguments["output"], index=index)
        wrote(arguments["output"])


def draw(arguments: Arguments, name: str, size: tuple[float, float], *results: Any) -> None:
    """Write the picture of `egoembed.plot` called `name` if --plot asks for it."""
    if arguments.get("plot"):
        from .. import plot
        from ..plot._style import new_figure, save

        figure = new_figure(*size)
        function: Callable[..., Any] = getattr(plot, name)
        function(*results, ax=figure.subplots())
        save(figure, arguments["plot"])
        wrote(arguments["plot"])


def say_chosen(arguments: Arguments, metric: str) -> None:
    """Tell which metric "auto" chose, if it was asked to."""
    if arguments["metric"].lower() == "auto":
        say(f"Note: auto chose the metric {metric}.", err=True)

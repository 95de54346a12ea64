"""Colours, legends and users' text."""

import io
from collections.abc import Iterable, Sequence
from colorsys import hsv_to_rgb
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_hex
from matplotlib.figure import Figure

from .._support.checks import Array, choice
from .._support.errors import printable
from .._support.files import PathLike, atomic

# Okabe and Ito's colour-blind-safe palette without its yellow, then five of Paul Tol's muted
# colours.
COLOURS = (
    "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000",
    "#882255", "#999933", "#332288", "#BBBBBB", "#44AA99",
)  # fmt: skip
MARKERS = "os^Dv<PX>*h"
DASHES = ("-", "--", ":", "-.")
GREY = "#767676"
MISSING_COLOUR = "#D9D9D9"
MOST_TICKS = 45  # labels that can be read along one axis
IMAGE_FORMATS = ("png", "pdf", "svg")
MOST_IN_LEGEND = 24
_GOLDEN_ANGLE = 0.381966  # as a share of the circle


def colour(i: int) -> str:
    """The colour of the i-th class.

    Beyond the palette, hues go round by the golden angle, so none comes twice.
    """
    if i < len(COLOURS):
        return COLOURS[i]
    hue = i * _GOLDEN_ANGLE % 1
    brightness = 0.6 + 0.15 * (i % 3)
    return to_hex(hsv_to_rgb(hue, 0.65, brightness))


def is_quantity(values: pd.Series, most_classes: int = len(COLOURS)) -> bool:
    """Whether values are numbers that want a colour bar: fractions, or too many for classes."""
    if not pd.api.types.is_numeric_dtype(values) or values.nunique() <= 2:
        return False
    return bool((values.dropna() % 1).any()) or values.nunique() > most_classes


def add_colour_bar(ax: Axes, values: pd.Series) -> Array:
    """Draw the colour bar of a quantity, and return each value's colour. Missing ones are grey."""
    numbers = np.ma.masked_invalid(values.to_numpy(float, na_value=np.nan))
    colour_map = colormaps["viridis"].with_extremes(bad=MISSING_COLOUR)
    scale = ScalarMappable(Normalize(numbers.min(), numbers.max()), colour_map)
    title = "" if values.name is None else plain(values.name)
    ax.figure.colorbar(scale, ax=ax, label=title, shrink=0.6)
    return scale.to_rgba(numbers)


def line_style(i: int) -> dict[str, Any]:
    """The look of the i-th curve."""
    return {"color": colour(i), "linestyle": DASHES[i // 7 % len(DASHES)]}


def point_style(i: int) -> dict[str, Any]:
    """The look of the i-th class of points."""
    return {"color": colour(i), "marker": MARKERS[i % len(MARKERS)]}


def plain(text: object, most: int = 32) -> str:
    """A user's text, shortened, on one line, and never read as mathematics."""
    line = printable(" ".join(str(text).split()))
    if len(line) > most:
        half = most // 2
        line = f"{line[:half]}…{line[1 - half :]}"
    return line.replace("$", r"\$")


def axes(ax: Axes | None, size: tuple[float, float] = (6.4, 4.4)) -> Axes:
    """The given Axes, or those of a new figure."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def panels(ax: Axes, shares: Sequence[float], *, stacked: bool) -> list[Axes]:
    """Divide the place of `ax` among several Axes, of which `ax` stays the first."""
    place = ax.get_subplotspec()
    figure = ax.figure
    if place is None:  # placed by hand, so there is no grid to divide
        box = ax.get_position()
        place = figure.add_gridspec(1, 1, left=box.x0, right=box.x1, bottom=box.y0, top=box.y1)[0]
    if stacked:
        grid = place.subgridspec(len(shares), 1, height_ratios=shares)
    else:
        grid = place.subgridspec(1, len(shares), width_ratios=shares)
    ax.set_subplotspec(grid[0])
    shared = ax if stacked else None
    others = [figure.add_subplot(grid[i], sharex=shared) for i in range(1, len(shares))]
    return [ax, *map(axes, others)]


def legend(
    ax: Axes, handles: Sequence[Any], names: Iterable[object], outside: bool = False, **options: Any
) -> None:
    """Add a legend that shows any name as it is, even one that begins with an underscore."""
    if outside or len(handles) > 8:
        options |= {"loc": "upper left", "bbox_to_anchor": (1.01, 1)}
    if len(handles) > MOST_IN_LEGEND:
        options["title"] = f"first {MOST_IN_LEGEND} of {len(handles)}"
    shown = list(handles[:MOST_IN_LEGEND])
    box = ax.legend(shown, ["x"] * len(shown), frameon=False, fontsize="small", **options)
    for text, name in zip(box.get_texts(), names, strict=False):
        text.set_text(plain(name, 44))


def new_figure(width: float, height: float) -> Figure:
    """A figure that needs no screen and that pyplot does not keep."""
    return Figure((width, height), layout="constrained")


def image_format(path: PathLike) -> str:
    """The format that a file's name asks for."""
    return choice("the picture's extension", Path(path).suffix[1:], IMAGE_FORMATS)


def render(figure: Figure, form: str = "png") -> bytes:
    """The figure as the bytes of a file."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=form, dpi=120)
    return buffer.getvalue()


def save(figure: Figure, path: PathLike) -> None:
    """Write a figure atomically."""
    content = render(figure, image_format(path))
    with atomic(path) as stream:
        stream.write(content)

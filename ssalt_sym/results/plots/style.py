"""What all the pictures share."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ssalt_sym.display import printable

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
"""Okabe and Ito's palette, which colour-blind readers can tell apart."""
BLUE, ORANGE, GREY = COLOURS[0], COLOURS[1], COLOURS[-1]


def prepared(ax: Axes | None) -> Axes:
    """`ax`, or new axes in a pyplot figure, with a light grid."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.grid(True, color="0.92", linewidth=0.6)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def panels(rows: int = 1, columns: int = 1) -> tuple[Figure, list[Axes]]:
    """A figure for a file, outside pyplot, and its axes row by row."""
    size = (6.4, 4.2) if rows == columns == 1 else (4.2 * columns, 3.2 * rows)
    figure = Figure(size, layout="constrained")
    return figure, [prepared(ax) for ax in figure.subplots(rows, columns, squeeze=False).flat]


def plain(text: str) -> str:
    """Text from a user's file, as a label that Matplotlib will not read as mathematics."""
    return printable(text).replace("$", r"\$")


def band(label: str | None, colour: str = BLUE, opacity: float = 0.16) -> dict[str, Any]:
    """The style of a band of uncertainty."""
    return {"color": colour, "alpha": opacity, "linewidth": 0, "zorder": 1, "label": label}

"""The look that the figures share."""

from __future__ import annotations

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.typing import ColorType

from trunccomp.plot._labels import plain

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE = "#0072B2"
ORANGE = "#E69F00"
VERMILION = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
GREY = "#808080"
HAIRLINE = 0.8


def ink() -> ColorType:
    """The colour of text in the user's style."""
    colour: ColorType = mpl.rcParams["text.color"]
    return colour


def open_frame(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)


def plain_legend(legend: Legend) -> None:
    for text in legend.get_texts():
        plain(text)

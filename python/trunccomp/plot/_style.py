"""The look that the figures share."""

from __future__ import annotations

from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.typing import ColorType

from trunccomp.plot._text import plain, size

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE = "#0072B2"
SKY_BLUE = "#56B4E9"
ORANGE = "#E69F00"
VERMILION = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
GREY = "#808080"
# Tints are opaque, as EPS has no transparency.
PALE_BLUE, PALE_GREY = "#B3D5E8", "#E0E0E0"
HAIRLINE = 0.8
NO_EFFECT: dict[str, Any] = {"color": GREY, "lw": HAIRLINE, "ls": "--", "zorder": 1.5}


def ink() -> ColorType:
    """The colour of text in the user's style."""
    colour: ColorType = mpl.rcParams["text.color"]
    return colour


def open_frame(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)


def say_instead(ax: Axes, reason: str) -> None:
    """Fill a panel that has nothing to show."""
    plain(ax.text(0.5, 0.5, reason, ha="center", va="center", transform=ax.transAxes), size(ax)[0])
    ax.set(xticks=[], yticks=[])


def plain_legend(legend: Legend) -> None:
    for text in (legend.get_title(), *legend.get_texts()):
        plain(text)

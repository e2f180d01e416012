"""A figure as a file that a journal accepts."""

from __future__ import annotations

import io
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from trunccomp._base.extras import require
from trunccomp._base.file_output import atomic_write, check_writable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Dots an inch, and metadata with no date, so that the same figure gives the same file. Journals
# ask for 300 dots in halftones, such as a vector file's heat map, and 600 where there are lines.
_FORMATS: dict[str, tuple[int, dict[str, None] | None]] = {
    "png": (300, None),
    "tif": (600, None),
    "tiff": (600, None),
    "eps": (300, None),
    "svg": (300, {"Date": None}),
    "pdf": (300, {"CreationDate": None}),
}
# A bitmap's longer side has at most the pixels of this length, however large the figure is.
_MOST_INCHES = 20
# Text stays text that an editor can change, in the kind of font that journals accept.
_SETTINGS: dict[Any, Any] = {
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
    "svg.hashsalt": "trunccomp",
}
# Font type 42 holds only TrueType fonts. Type 3 also holds those in CFF, such as Noto Sans CJK.
_OUTLINES: dict[Any, Any] = {"pdf.fonttype": 3, "ps.fonttype": 3}


def check_path(path: str | os.PathLike[str]) -> None:
    """Raise now whatever would keep `save` from writing there later, as before a long run.

    That is an unknown ending, a file that cannot be written, or the lack of matplotlib.

    Examples
    --------
    >>> import trunccomp as tc
    >>> tc.plot.check_path("figure.tiff")
    """
    if _format(path) not in _FORMATS:
        raise ValueError(
            f"Cannot tell the figure's format from {os.fspath(path)!r}. "
            "End the name with .tiff, .eps, .png, .svg or .pdf."
        )
    check_writable(path)
    require("matplotlib", "plot")


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write a figure for print, whole or not at all.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        Such as the result of `overview`, or ``ax.figure``.
    path : str or path-like
        Its ending names the format. A PNG has 300 dots an inch. A TIFF has 600, in RGB with LZW
        compression. PDF and EPS embed their fonts, and SVG keeps its text as text.

    Examples
    --------
    >>> import trunccomp as tc
    >>> fit = tc.fit_arrays([0, 0, 3, 4, 6], [0, 5, 7, 8, 8])
    >>> tc.plot.save(tc.plot.histograms(fit).figure, "figure.pdf")
    """
    check_path(path)
    import matplotlib as mpl
    from matplotlib.figure import Figure

    if not isinstance(figure, Figure):
        raise TypeError(
            f"figure must be a matplotlib Figure, not {type(figure).__name__}. "
            "To save an Axes, give ax.figure."
        )
    kind = _format(path)
    dots, metadata = _FORMATS[kind]
    resolution = dots * min(1, _MOST_INCHES / max(figure.get_size_inches()))
    drawn = io.BytesIO()
    with mpl.rc_context(_SETTINGS | (_OUTLINES if _has_cff_font(figure) else {})):
        figure.savefig(drawn, format=kind, dpi=resolution, metadata=metadata)
    content = _opaque_tiff(drawn, resolution) if kind.startswith("tif") else drawn.getvalue()
    if kind == "eps":
        content = re.sub(rb"%%CreationDate:.*\n", b"", content, count=1)
    with atomic_write(path) as temporary:
        temporary.write_bytes(content)


def _has_cff_font(figure: Figure) -> bool:
    from matplotlib import font_manager
    from matplotlib.text import Text

    families = {name for text in figure.findobj(Text) for name in text.get_fontfamily()}
    for family in families:
        path = font_manager.findfont(font_manager.FontProperties(family=[family]))
        with Path(path).open("rb") as file:
            # The tag OTTO marks a font with CFF outlines. It opens the file, or follows the short
            # index of a collection of fonts.
            if b"OTTO" in file.read(256):
                return True
    return False


def _opaque_tiff(drawn: io.BytesIO, resolution: float) -> bytes:
    """Write a TIFF without the alpha channel that matplotlib adds and journals refuse."""
    from PIL import Image

    with Image.open(drawn) as image:
        page = Image.new("RGB", image.size, "white")
        page.paste(image, mask=image)
    compressed = io.BytesIO()
    page.save(compressed, "TIFF", compression="tiff_lzw", dpi=(resolution, resolution))
    return compressed.getvalue()


def _format(path: str | os.PathLike[str]) -> str:
    return Path(path).suffix.lower().removeprefix(".")

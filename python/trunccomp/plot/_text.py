"""Text in figures: shown as written, in a font that has it, within the room there is."""

from __future__ import annotations

import contextlib
import functools
import re
import textwrap
import warnings
from pathlib import Path
from typing import Any

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.text import Annotation, Text
from matplotlib.textpath import text_to_path

from trunccomp._base.text.wording import printable_lines, unbroken

_LONGEST_NAME = 90
# Lines break between words, whose letters may be wider than the text's average.
_WRAP_SLACK = 0.97
# These stay on one line if they can: brackets, a quoted label, the two events of an odds ratio, an
# equation, and an arrow with its word.
_PHRASES = re.compile(r"\([^()]*\)|“[^“”]*”|(?<=, )[^,(]+ vs [^,(]*[^,( ]|\S+ [=<] \S+|← \S+|\S+ →")
POINTS_PER_INCH = 72
# The height of a line of text, in ems.
_LINE = 1.2
# Beyond these, fixed notation is longer than scientific.
SMALLEST_FIXED, LARGEST_FIXED = 1e-4, 1e10
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def name(text: str, longest: int = _LONGEST_NAME) -> str:
    """A user's name as it can be drawn. Both ends stay, as names often differ only in one."""
    text = printable_lines(text)
    if len(text) > longest:
        tail = longest // 3
        text = f"{text[: longest - tail - 1]}…{text[-tail:]}"
    if _fonts_for(text, FontProperties())[1]:
        find_new_fonts()
    if not (missing := _fonts_for(text, FontProperties())[1]):
        return text
    warnings.warn(
        "No installed font has some of the characters in the figure's labels, so they are shown "
        "as codes such as \\u4e2d. Install a font that has them, such as one of the Noto fonts.",
        stacklevel=1,
    )
    return name("".join(ascii(c)[1:-1] if c in missing else c for c in text), longest)


def find_new_fonts() -> None:
    """Add the fonts that were installed since matplotlib stored its list, which it never renews."""
    known = {font.fname for font in font_manager.fontManager.ttflist}
    for path in sorted(set(font_manager.findSystemFonts()) - known):
        with contextlib.suppress(Exception):  # matplotlib too skips any font that it cannot read.
            font_manager.fontManager.addfont(path)


def exact(value: float) -> str:
    """A value that a person chose, such as the atom, with no trailing zeros."""
    return typeset(f"{value:z,.12g}")


def typeset(numbers: str) -> str:
    """Python's notation as print has it. Plain Unicode, so that it needs no mathtext."""
    powers = re.sub(
        r"e([+-]?\d+)", lambda match: "×10" + str(int(match[1])).translate(_SUPERSCRIPTS), numbers
    )
    return powers.replace("-", "−")


def plain(text: Text, room: float | None = None) -> Text:
    """Keep a text from being read as mathtext or TeX, and wrap it to `room` points."""
    text.set_parse_math(False)
    text.set_usetex(False)
    font = text.get_fontproperties()
    families, _ = _fonts_for(text.get_text(), font)
    text.set_fontfamily(families)
    if room is not None:
        text.set_text(wrap(text.get_text(), room, font))
    return text


def annotate(
    ax: Axes, text: str, at: Any, offset: Any, room: float | None = None, **options: Any
) -> Annotation:
    """Write `plain` text at an offset in points from a place."""
    plain(written := ax.annotate(text, at, offset, textcoords="offset points", **options), room)
    return written


def wrap(text: str, room: float, font: FontProperties | None = None) -> str:
    """Break each line that is wider than `room` points, by default in ordinary text."""
    font = (font or FontProperties()).copy()
    font.set_family(_fonts_for(text, font)[0])
    lines = []
    for line in text.split("\n"):
        needed = _line_width(line, font)
        letters = max(1, int(_WRAP_SLACK * len(line) * room / max(needed, room)))
        lines += [line] if needed <= room else _broken(line, letters)
    return "\n".join(lines)


def _broken(line: str, letters: int) -> list[str]:
    """Break a line into the fewest of at most so many letters. Those of a title are even."""
    for phrase in _PHRASES.findall(line := unbroken(line)):
        if len(phrase) <= letters:
            line = line.replace(phrase, phrase.replace(" ", "\xa0"))
    narrowest = letters if line.endswith(".") else min(letters, max(1, *map(len, line.split(" "))))
    choices = (textwrap.wrap(line, width) for width in range(narrowest, letters + 1))
    return [part.replace("\xa0", " ") for part in min(choices, key=len)]


def height(text: str) -> float:
    """Return a text's height in ems."""
    return _LINE * len(text.splitlines())


def label_axes(ax: Axes, x: str, y: str = "") -> None:
    across, up = size(ax)
    plain(ax.set_xlabel(x), across)
    plain(ax.set_ylabel(y), up)


def em() -> float:
    """The size of ordinary text in the user's style, in points."""
    return FontProperties().get_size_in_points()


def size(ax: Axes) -> tuple[float, float]:
    """The width and height in points."""
    points = POINTS_PER_INCH / ax.figure.dpi
    return ax.bbox.width * points, ax.bbox.height * points


def width(text: Text) -> float:
    """Return the width of a text's longest line, in points."""
    font = text.get_fontproperties()
    return max(_line_width(line, font) for line in text.get_text().split("\n"))


def _line_width(line: str, font: FontProperties) -> float:
    return text_to_path.get_text_width_height_descent(line, font, ismath=False)[0]


def _fonts_for(text: str, font: FontProperties) -> tuple[list[str], set[str]]:
    """The font's families with any others that the text needs, and the characters none has."""
    families = list(font.get_family())
    missing = {character for character in text if not character.isascii()}
    if missing:
        missing -= _characters(font_manager.findfont(font))
    if missing:
        for family in _installed_families():
            found = missing & _characters(font_manager.findfont(FontProperties(family=[family])))
            if found:
                families.append(family)
                missing -= found
            if not missing:
                break
    return families, missing


def _installed_families() -> list[str]:
    """Families with a regular face, sans-serif first."""
    families = {
        font.name
        for font in font_manager.fontManager.ttflist
        # Last Resort has a placeholder for every character, and matplotlib's TeX and STIX
        # fonts put symbols at other characters' codes.
        if not font.name.replace(" ", "").lstrip(".").startswith(("LastResort", "cm", "STIX"))
        and (font.style, font.weight) == ("normal", 400)
        and Path(font.fname).exists()
    }
    return sorted(families, key=lambda family: ("Sans" not in family, family))


@functools.lru_cache(maxsize=16)
def _characters(font_file: str) -> frozenset[str]:
    return frozenset(map(chr, font_manager.get_font(font_file).get_charmap()))

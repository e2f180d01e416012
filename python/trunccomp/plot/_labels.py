"""Text in figures: shown as written, in a font that has it, within the room there is."""

from __future__ import annotations

import functools
import textwrap
import warnings
from pathlib import Path

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from trunccomp._base.wording import printable
from trunccomp._data.trial import Trial

_LONGEST_NAME = 60
_LONGEST_ARM = 36
# Lines break between words, whose letters may be wider than the text's average.
_WRAP_SLACK = 0.97
_POINTS_PER_INCH = 72


def name(text: str, longest: int = _LONGEST_NAME) -> str:
    """A user's name as it can be drawn. Both ends stay, as names often differ only in one."""
    text = printable(text)
    if len(text) > longest:
        tail = longest // 3
        text = f"{text[: longest - tail - 1]}…{text[-tail:]}"
    _, missing = _fonts_for(text, FontProperties())
    if not missing:
        return text
    warnings.warn(
        "No installed font has some of the characters in the figure's labels, so they are shown "
        "as codes such as \\u4e2d. Install a font that has them, such as one of the Noto fonts.",
        stacklevel=1,
    )
    return name("".join(ascii(c)[1:-1] if c in missing else c for c in text), longest)


def arm_names(trial: Trial) -> tuple[str, str]:
    """Control, then treated. A code such as 1 or True means something only with its column."""
    coded = all(
        label.lower() in ("true", "false") or label.lstrip("-").replace(".", "", 1).isdigit()
        for label in trial.labels
    )
    control, treated = (
        name(f"{trial.arm_name} = {label}" if coded else label, _LONGEST_ARM)
        for label in trial.labels
    )
    return control, treated


def contrast(trial: Trial, sign: str) -> str:
    """Treated against control, as in "drug − placebo"."""
    control, treated = arm_names(trial)
    if " = " in control:
        return f"{treated} vs {control}"
    return f"{treated} {sign} {control}"


def plain(text: Text, room: float | None = None) -> Text:
    """Keep a text from being read as mathtext or TeX, and wrap it to `room` points."""
    text.set_parse_math(False)
    text.set_usetex(False)
    font = text.get_fontproperties()
    families, _ = _fonts_for(text.get_text().replace("\n", ""), font)
    text.set_fontfamily(families)
    if room is not None:
        text.set_text("\n".join(_wrap(line, font, room) for line in text.get_text().split("\n")))
    return text


def label_axes(ax: Axes, x: str, y: str = "") -> None:
    width, height = size(ax)
    plain(ax.set_xlabel(x), width)
    plain(ax.set_ylabel(y), height)


def size(ax: Axes) -> tuple[float, float]:
    """The width and height in points."""
    points = _POINTS_PER_INCH / ax.figure.dpi
    return ax.bbox.width * points, ax.bbox.height * points


def _wrap(line: str, font: FontProperties, room: float) -> str:
    width, _, _ = text_to_path.get_text_width_height_descent(line, font, ismath=False)
    if width <= room:
        return line
    return textwrap.fill(line, max(1, int(_WRAP_SLACK * len(line) * room / width)))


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

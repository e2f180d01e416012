"""Users' names, labels and rows as messages show them."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from contextvars import ContextVar

import numpy as np
from numpy.typing import NDArray

from trunccomp._base.context import setting

# Controls and format characters can move a terminal's cursor or reverse a line, surrogates cannot
# be encoded, and the two separators break a line.
_UNSAFE_CATEGORIES = frozenset({"Cc", "Cf", "Cs", "Zl", "Zp"})
# Format characters that are ordinary spelling in Persian, Indic scripts and emoji.
_JOINERS = "\u200c\u200d"
# These limits on what a message lists and quotes keep it readable.
_MOST_LISTED = 8
_MOST_TITLES = 30
_LONGEST_QUOTE = 80
# A spreadsheet takes a cell that starts with one of these for a formula. The full-width forms
# count in East Asian editions. The apostrophe is here so that removing one always restores a text.
_FORMULA_STARTS = tuple("=+-@＝＋－＠'")
_MEANS_MISSING = re.compile(
    r"missing|unknown|refused|declined|lost to|withdr[ae]w|drop(ped)?.?out|\bltfu\b|^n/?a$|^lost$"
    r"|no (answer|data|response)|(don.?t|do not) know"
    r"|not (applicable|available|answered|assessed|done|evaluable|known|measured|recorded|reported)"
)
_positions: ContextVar[NDArray[np.intp] | None] = ContextVar("positions", default=None)


def printable(text: str) -> str:
    r"""Escape the characters that would act on a terminal instead of showing in it.

    Examples
    --------
    >>> from trunccomp._base.text.wording import printable
    >>> print(printable("Århus\x1b[2J\n"))
    Århus\x1b[2J\n
    """
    if text.isprintable():
        return text
    return "".join(
        ascii(character)[1:-1]
        if unicodedata.category(character) in _UNSAFE_CATEGORIES and character not in _JOINERS
        else character
        for character in text
    )


def printable_lines(text: str) -> str:
    """The same as `printable`, for a label that may have line breaks."""
    return "\n".join(map(printable, re.split(r"\r?\n", text)))


def unbroken(text: str) -> str:
    """Tie a number to the word after it, as in "Drug 6 mg", so that no line ends between them."""
    return re.sub(r"(?<=[ (])([<>≤≥]?[\d.,]*\d) (?=[^\W\d])", "\\1\xa0", text)


def spreadsheet_text(text: str) -> str:
    """A CSV's cell that no spreadsheet takes for a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def fold(text: str) -> str:
    """Reduce a name or a label to a form that ignores case, stray spaces and Unicode variants."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def means_missing(label: str) -> bool:
    """Whether a value label, such as "Lost to follow-up", says that a value is missing.

    It knows only English, so use it only to warn.
    """
    return _MEANS_MISSING.search(fold(label)) is not None


def quote(value: object) -> str:
    """Text in quotes, made safe to show; anything else as it prints."""
    text = printable(str(value))
    if len(text) > _LONGEST_QUOTE:
        text = text[:_LONGEST_QUOTE] + "..."
    return f"'{text}'" if isinstance(value, str) else text


def joined(phrases: Sequence[str]) -> str:
    """The first few phrases, as in "a, b and 3 more"."""
    shown = list(phrases[:_MOST_LISTED])
    if len(phrases) > _MOST_LISTED:
        shown.append(f"{len(phrases) - _MOST_LISTED:,} more")
    return " and ".join([", ".join(shown[:-1]), shown[-1]] if len(shown) > 1 else shown)


def listing(values: Iterable[object]) -> str:
    """The first few values, quoted."""
    return joined([quote(value) for value in values])


def merged(sentences: Mapping[str, Iterable[str]], each: str = "") -> list[str]:
    """Merge the notes of several fits. A note that only some have is prefixed with their titles.

    One that all have is prefixed with `each`, if it could be taken for a note on the whole trial.
    """
    titles: dict[str, dict[str, None]] = {}
    for title, own in sentences.items():
        for sentence in own:
            titles.setdefault(sentence, {})[title] = None
    common = [sentence for sentence, own in titles.items() if len(own) == len(sentences)]
    return [f"{each}: {sentence}" if each else sentence for sentence in common] + [
        f"{', '.join(own) if len(own) <= _MOST_TITLES else joined(list(own))}: {sentence}"
        for sentence, own in titles.items()
        if sentence not in common
    ]


def level_name(column: str, level: object) -> str:
    """Name a subgroup or an arm in a message, as in "sex = 1"."""
    return printable(f"{column} = {level}")


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, as in "1 patient" and "1,200 patients"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def suggestion(unknown: str, known: Iterable[str]) -> str:
    """A space and a sentence that offers the nearest known name, or nothing if none is near."""
    folded = {fold(name): name for name in known}
    nearest = difflib.get_close_matches(fold(unknown), folded, n=1)
    return f" Did you mean {quote(folded[nearest[0]])}?" if nearest else ""


def numbered(positions: NDArray[np.intp] | None) -> AbstractContextManager[object]:
    """Within this block, messages number rows by these positions in the original table."""
    return setting(_positions, positions)


def where(rows: NDArray[np.intp]) -> str:
    """Describe rows for a message, given their positions from 0."""
    positions = _positions.get()
    first = f"data row {(rows[0] if positions is None else positions[rows[0]]) + 1}"
    if len(rows) == 1:
        return f"{first} (counting from 1)"
    return f"{len(rows):,} rows (first in {first}, counting from 1)"


def as_written(name: str) -> str:
    """A column's name as a formula would have it."""
    return printable(name if name.isidentifier() else f"`{name}`")

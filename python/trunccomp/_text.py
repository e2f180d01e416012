"""Users' text, made safe to show."""

from __future__ import annotations

import unicodedata

# Controls and format characters can move a terminal's cursor or reverse a line, surrogates cannot
# be encoded, and the two separators break a line.
_UNSAFE_CATEGORIES = frozenset({"Cc", "Cf", "Cs", "Zl", "Zp"})
# Format characters that are ordinary spelling in Persian, Indic scripts and emoji.
_JOINERS = "\u200c\u200d"


def printable(text: str) -> str:
    r"""Escape the characters that would act on a terminal instead of showing in it.

    Examples
    --------
    >>> from trunccomp._text import printable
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

"""What the caller asked for, and what the readers have to tell the caller."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from trunccomp._base.wording import printable

# Enough to recognise a cell or a choice, and little enough to keep a message readable.
_SHOWN_CHARACTERS = 60
_SHOWN_ITEMS = 12


class TableError(ValueError):
    """A fault in the file. The message continues a sentence that starts with the file's name."""


@dataclass(frozen=True)
class Request:
    """One call's options, and the assumptions made so far."""

    sheet: str | int | None
    encoding: str | None
    numeric: frozenset[str] = frozenset()
    """The folded names of the columns that must hold numbers."""
    needed: str | None = None
    """Folded text that mentions every column in use; None if any may be."""
    notes: list[str] = field(default_factory=list)
    codes: dict[str, dict[str, object]] = field(default_factory=dict)
    """For each column with value labels, the code of each label."""

    def __post_init__(self) -> None:
        if isinstance(self.sheet, bool) or not isinstance(self.sheet, str | int | None):
            raise TypeError(f"sheet must be a name or a position from 0, not {self.sheet!r}.")
        if not isinstance(self.encoding, str | None):
            raise TypeError(f"encoding must be a name such as 'cp1252', not {self.encoding!r}.")
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise ValueError(
                    f"Unknown encoding {quote(self.encoding)}. "
                    "Use a name such as utf-8, utf-16, cp1252 or cp1251."
                ) from None

    def must_be_numeric(self, column: str) -> bool:
        return fold(column) in self.numeric

    def uses(self, column: str) -> bool:
        if self.needed is None:
            return True
        return re.search(rf"(?<!\w){re.escape(fold(column))}(?!\w)", self.needed) is not None

    def note_on(self, column: str, note: str) -> None:
        if self.uses(column):
            self.notes.append(note)

    def refuse_sheet(self, kind: str) -> None:
        if self.sheet is not None:
            raise TableError(f"this is {kind}, which has no sheets. Leave out sheet= (--sheet).")

    def choose(self, names: Sequence[str], kind: str) -> int:
        """Find the position of the sheet or data frame that was asked for, or of the only one."""
        if self.sheet is None:
            if len(names) == 1:
                return 0
            raise TableError(
                f"there are {len(names)} {kind}s: {listing(names)}. "
                "Name the one to read with sheet= (--sheet)."
            )
        if isinstance(self.sheet, int):
            found = [self.sheet] if 0 <= self.sheet < len(names) else []
        elif self.sheet in names:
            found = [names.index(self.sheet)]
        else:
            found = [i for i, name in enumerate(names) if fold(name) == fold(self.sheet)]
        if len(found) != 1:
            raise TableError(
                f"there is no {kind} {printable(repr(self.sheet))}. Choose from {listing(names)}."
            )
        return found[0]


def fold(name: str) -> str:
    """Reduce a name to what is left when letter case and stray spaces are ignored."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def quote(text: str) -> str:
    """Put a file's text into a message."""
    if len(text) > _SHOWN_CHARACTERS:
        text = text[:_SHOWN_CHARACTERS] + "..."
    return f"'{printable(text)}'"


def listing(texts: Sequence[str]) -> str:
    shown = ", ".join(map(quote, texts[:_SHOWN_ITEMS]))
    hidden = len(texts) - _SHOWN_ITEMS
    return f"{shown} and {hidden} more" if hidden > 0 else shown


@contextmanager
def reading(kind: str, remedy: str = "Save it again, or export it as CSV.") -> Iterator[None]:
    """Turn whatever a format's library raises on a damaged file into one clear error."""
    try:
        yield
    except (TableError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in Rust arrives as no subclass of Exception.
        reason = printable(str(error)[: 3 * _SHOWN_CHARACTERS] or type(error).__name__)
        raise TableError(f"this cannot be read as {kind} ({reason}). {remedy}") from error

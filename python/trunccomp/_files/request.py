"""What the caller asked for, and what the readers have to tell the caller."""

from __future__ import annotations

import numbers
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from trunccomp._base.checks import check_count
from trunccomp._base.text.option_names import option
from trunccomp._base.text.wording import fold, listing, printable, quote

# These texts mean missing. "None", "Null" and "Na" are not among them, as they can name treatments.
MISSING = frozenset({"", ".", "NA", "na", "N/A", "n/a", "N/a", "NaN", "nan", "NAN", "#N/A", "<NA>"})
# A number, unless its comma may group thousands.
_CODE = re.compile(r"[+-]?(\d*(\.|,(?!\d{3}$))?\d+(e[+-]?\d+)?|inf)$", re.ASCII | re.IGNORECASE)
_NOT_COMPARED_WITH_TEXT = r"""(?!`? ?(?:[=!]=|%in%|\.isin)[ c(\[]*["'])"""


class TableError(ValueError):
    """A fault in the file. The message continues a sentence that starts with the file's name."""


@dataclass
class Request:
    """The arguments of one call of `read_table`, checked, and what has been found so far."""

    sheet: str | int | None
    encoding: str | None
    sep: str | None
    decimal: str | None
    header: int | None
    missing: Iterable[str | float] | None
    formula: str | None
    columns: Iterable[str]
    keep: Callable[[Any], Any] | None

    def __post_init__(self) -> None:
        if isinstance(self.sheet, bool) or not isinstance(self.sheet, str | int | None):
            raise TypeError(f"sheet must be a name or a position from 0, not {self.sheet!r}.")
        for name in ("encoding", "sep", "decimal", "formula"):
            if not isinstance(value := getattr(self, name), str | None):
                raise TypeError(f"{name} must be text, not {quote(value)}.")
        try:
            "a".encode("ascii" if self.encoding is None else self.encoding)
        except (LookupError, ValueError):
            raise _unknown("encoding", self.encoding, "a name such as utf-8 or cp1252") from None
        self.sep = "\t" if self.sep in ("tab", r"\t") else self.sep
        if self.sep is not None and not re.fullmatch(r'[^"\r\n\0]', self.sep):
            raise _unknown("sep", self.sep, "one character, such as ';', or 'tab'")
        if self.decimal not in (None, ".", ","):
            raise _unknown("decimal", self.decimal, "'.' or ','")
        if self.header is not None:
            self.header = check_count(self.header, "header, which counts rows from 1,", 1, 2**31)
        if self.keep is not None and not callable(self.keep):
            raise TypeError(f"keep must be a function of the table, not {quote(self.keep)}.")
        self.columns = _as_list(self.columns, "columns", str, "names")
        given = _as_list(self.missing, "missing", str | numbers.Real, "texts and numbers")
        given = [x.strip() if isinstance(x, str) else str(x).removesuffix(".0") for x in given]
        self.missing = None if self.missing is None else given
        self.missing_texts = MISSING if self.missing is None else frozenset(["", *given])
        self.missing_codes = [float(text.replace(",", ".")) for text in filter(_CODE.match, given)]
        self.notes: list[str] = []
        self.kept: Any = slice(None)
        """The positions of the rows to read."""
        self.names: Sequence[str] = ()
        self.outcomes: set[str] = set()
        """The columns that must hold numbers, once the columns' names are known."""
        self.attrs: dict[str, dict[str, Any]] = {"codes": {}, "labels": {}}

    def outcomes_among(self, names: Iterable[str]) -> set[str]:
        """The names on the formula's left. "days alive" is one name, even beside "days"."""
        left, tilde, _ = (self.formula or "").partition("~")
        names = [name for name in names if name and tilde and fold(name) in fold(left)]
        longest_first = sorted(map(fold, names), key=len, reverse=True)
        pattern = _as_name("|".join(map(re.escape, longest_first))) + _NOT_COMPARED_WITH_TEXT
        named = re.findall(pattern, fold(left))
        found = {name for name in names if fold(name) in named}
        return {name for name in found if name in left} or found

    def uses(self, column: str) -> bool:
        """Whether a column may be used. It is true of every one that is, and seldom of another."""
        if self.formula is None and not self.columns:
            return True
        # A formula's "." stands for all other columns.
        pattern = _as_name(rf"{re.escape(fold(column))}|(?<![)`])\.")
        in_formula = re.search(pattern, fold(self.formula or ""))
        return bool(in_formula) or fold(column) in map(fold, self.columns)

    def rows(self, count: int) -> Any:
        """The numbers of the rows that are read, in a format without a header."""
        return range(1, count + 1) if isinstance(self.kept, slice) else self.kept + 1

    def note_on(self, column: str, note: str) -> None:
        if self.uses(column):
            self.notes.append(note)

    def refuse(self, kind: str, *names: str) -> None:
        """Refuse the arguments that mean nothing for this kind of file."""
        for name in names:
            if getattr(self, name) is not None:
                raise TableError(f"this is {kind}, which takes no {option(name)}. Leave it out.")

    def choose(self, names: Sequence[str], kind: str) -> str:
        """Find the name of the sheet or data frame that was asked for, or of the only one."""
        if self.sheet is None:
            if len(names) == 1:
                return names[0]
            raise TableError(
                f"there are {len(names)} {kind}s: {listing(names)}. "
                f"Name the one to read with {option('sheet')}."
            )
        if isinstance(self.sheet, int):
            found = [names[self.sheet]] if 0 <= self.sheet < len(names) else []
        elif self.sheet in names:
            return self.sheet
        else:
            found = [name for name in names if fold(name) == fold(self.sheet)]
        if len(found) != 1:
            raise TableError(
                f"there is no {kind} {quote(self.sheet)}. Choose from {listing(names)}."
            )
        return found[0]


def _as_name(pattern: str) -> str:
    """Match a whole word of a formula, unless it is called as a function."""
    return rf"(?<!\w)(?:{pattern})(?![\w(])"


def _unknown(name: str, value: object, remedy: str) -> ValueError:
    return ValueError(f"Unknown {name} {quote(value)}. Use {remedy}.")


def _as_list(given: object, name: str, kind: Any, words: str) -> list[Any]:
    is_many = isinstance(given, Iterable) and not isinstance(given, str | bytes | dict)
    items = [] if given is None else list(given) if is_many else [given]  # type: ignore[call-overload]
    if not all(isinstance(item, kind) and not isinstance(item, bool) for item in items):
        raise TypeError(f"{name} must be a list of {words}, not {quote(given)}.")
    return items


@contextmanager
def reading(kind: str, remedy: str) -> Iterator[None]:
    """Turn whatever a format's library raises on a damaged file into one clear error."""
    try:
        yield
    except (TableError, MemoryError, ImportError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in Rust arrives as no subclass of Exception.
        reason = printable(str(error)[:180] or type(error).__name__)
        raise TableError(f"this cannot be read as {kind} ({reason}). {remedy}") from error

"""Finding the column names in a formula.

Each name is swapped for a placeholder before anything is parsed. So a name can hold any character
or be a keyword, and no text from the data ever reaches a parser or `eval`.
"""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable
from dataclasses import dataclass

from trunccomp._base.wording import fold, quote

EXAMPLE = '"days ~ arm + age"'
BASIS_NAMES = ("bs", "cc", "cr", "cs", "poly")
CODING_NAMES = ("Treatment", "Sum", "Helmert", "Poly", "Diff")
NUMPY_NAMES = ("abs", "exp", "exp2", "log", "log10", "log1p", "log2", "sqrt")
TRANSFORM_NAMES = ("I", "center", "scale", "standardize")
_FUNCTIONS = ("C", "c", *BASIS_NAMES, *CODING_NAMES, *NUMPY_NAMES, *TRANSFORM_NAMES)

_LETTER = r"(?:[\w.]|[^\x00-\x7f\s])"
_TOKEN = re.compile(
    rf"""
      `(?P<quoted>[^`]*)`
    | \bQ\(\s*(?P<mark>['"])(?P<patsy>.*?)(?P=mark)\s*\)
    | '(?:\\.|[^'\\])*' | "(?:\\.|[^"\\])*" | %in% | \d[\d.]*[eE][+-]?\d+\b(?!\s+\w)
    | (?P<words>{_LETTER}+(?:[^\S\n]+{_LETTER}+)*) (?P<after>\s*(?:\(|=(?!=)))?
    | .
    """,
    re.VERBOSE | re.DOTALL,
)
_KEYWORD = re.compile(r"(?<!\S)(and|or|not|in|is|if|else)(?!\S)")
_CONSTANT = re.compile(
    "|".join([r"[\d.]+(?:[eE]\d+)?|True|False|None|(?:np|contr)\.[\w.]+", *CODING_NAMES])
)
_REST_OF_BRACKET = re.compile(r"[^()]*\)")
_R_WORDS = {"TRUE": "True", "FALSE": "False", "as.factor": "C", "factor": "C"}
_PLACEHOLDER = re.compile(r"\b_column(\d+)_\b")


class Names:
    """The columns that a formula mentions. `find` maps a name as written to the data's own."""

    def __init__(self, find: Callable[[str], str]) -> None:
        self._find = find
        self._numbers: dict[str, int] = {}
        self._columns: list[str] = []

    def placeholder(self, column: str) -> str:
        if column not in self._numbers:
            self._numbers[column] = len(self._columns)
            self._columns.append(column)
        return f"_column{self._numbers[column]}_"

    def used(self, code: str) -> dict[str, str]:
        """The column behind each placeholder in `code`."""
        return {match[0]: self._columns[int(match[1])] for match in _PLACEHOLDER.finditer(code)}

    def restore(self, code: str) -> str:
        """`code` with the columns' names put back, for showing only."""
        return _PLACEHOLDER.sub(lambda match: self._columns[int(match[1])].strip(), code)

    def mask(self, text: str) -> str:
        """One side of a formula with placeholders for its names."""
        pieces = []
        # For each open bracket, whether it holds Python code rather than the formula's terms.
        brackets = [False]
        position = 0
        while match := _TOKEN.match(text, position):
            piece, in_code, position = match[0], brackets[-1], match.end()
            if (name := match["quoted"]) is not None or (name := match["patsy"]) is not None:
                piece = self._name(name)
            elif match["words"]:
                after = (match["after"] or "").strip()
                *parts, last = _KEYWORD.split(match["words"]) if in_code else [match["words"]]
                done = [self._word(part.strip(), in_code) for part in parts]
                word = last.strip()
                if after == "(" and not _is_callable(word):
                    rest = _REST_OF_BRACKET.match(text, position)
                    name = f"{word}{match['after']}{rest[0] if rest else ''}"
                    last, after = self._bracketed_name(name, word), ""
                    position = rest.end() if rest else position
                else:
                    last = self._callee(word) if after else self._word(word, in_code)
                piece = " ".join([*done, last]) + after
                if after == "(":
                    brackets.append(True)
            elif piece in "([{":
                brackets.append(in_code or piece != "(")
            elif piece in ")]}" and len(brackets) > 1:
                brackets.pop()
            elif piece == "%in%":  # formulaic adds a main effect that R does not.
                raise ValueError("A formula cannot use %in%. For a %in% b, write b + a:b, or b/a.")
            elif piece == "^":
                piece = "**"  # R's power. Python's exclusive or would give wrong numbers.
            elif piece.isspace():
                piece = " "
            pieces.append(piece)
        return "".join(pieces).strip()

    def _name(self, name: str) -> str:
        return self.placeholder(self._find(name))

    def _bracketed_name(self, name: str, word: str) -> str:
        """A name such as "weight (kg)", unless it is a call of an unknown function."""
        try:
            return self._name(name)
        except ValueError as error:
            nearest = difflib.get_close_matches(word, _FUNCTIONS, n=1, cutoff=0.7)
            raise ValueError(
                f"{error} Nor is {quote(word)} a function that a formula can use"
                + (f": did you mean {nearest[0]}?" if nearest else f": {', '.join(_FUNCTIONS)}.")
            ) from None

    def _word(self, word: str, in_code: bool) -> str:
        if in_code:
            word = _R_WORDS[word] if word in ("TRUE", "FALSE") else word
            if not word or _KEYWORD.fullmatch(word) or _CONSTANT.fullmatch(word):
                return word
        elif re.fullmatch(r"[\d.]+", word):
            return word
        return self._name(word)

    def _callee(self, word: str) -> str:
        """A function, a keyword argument, or a column's method such as `age.clip`."""
        word = _R_WORDS.get(word, word)
        owner, _, method = word.rpartition(".")
        if owner and not _CONSTANT.fullmatch(word):
            return f"{self._name(owner)}.{method}"
        return word


def _is_callable(word: str) -> bool:
    return not word or "." in word or _R_WORDS.get(word, word) in _FUNCTIONS


def sides(formula: object) -> tuple[str, str]:
    """The text on each side of the ~."""
    if not isinstance(formula, str):
        raise TypeError(f"formula must be text such as {EXAMPLE}, not {type(formula).__name__}.")
    tildes = [match.start() for match in _TOKEN.finditer(formula) if match[0] == "~"]
    if tildes:
        left, right = formula[: tildes[0]].strip(), formula[tildes[0] + 1 :].strip()
        if left and right:
            return left, right
    raise ValueError(
        f"The formula {quote(formula)} needs an outcome, then ~, then the arm, as in {EXAMPLE}."
    )


@dataclass(frozen=True)
class FormulaColumns:
    """What a formula says of its columns before there are data to look them up in."""

    outcome: list[str]
    """The names on the left of the ~, as written, without backticks."""
    _folded: str

    def may_use(self, column: str) -> bool:
        """True of every column that the formula uses, and seldom of another."""
        return bool(re.search(rf"(?<!\w)(\.|{re.escape(fold(column))})(?!\w)", self._folded))


def formula_columns(formula: str) -> FormulaColumns:
    names = Names(str)
    return FormulaColumns(list(names.used(names.mask(sides(formula)[0])).values()), fold(formula))

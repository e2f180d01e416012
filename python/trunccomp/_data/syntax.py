"""A formula's text to a tree, by R's rules of precedence.

Nothing here or later is run as Python. So a column's name can hold any character, and a formula
can call only what `functions.py` lists.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

from trunccomp._base.wording import quote
from trunccomp._data.functions import CODINGS, COMPARISONS, CONSTANTS, FUNCTIONS

# From the loosest to the tightest, as in R's ?Syntax. Python's // and % stand where it has them.
_RANKS = ["|", "&", "!", "== != <= >= < >", "+ -", "* / // %", "%% %/% %in%", ":", "~", "**"]
_RANK = {symbol: rank for rank, row in enumerate(_RANKS, 1) for symbol in row.split()}
_INFIX = r"%in%|%/%|%%|\*\*|//|[=!<>]=|[-+*/%^:<>&|]"
_R_SPELLINGS = {"^": "**", "factor": "C", "as.factor": "C"}

_LETTER = r"(?:[\w.]|[^\x00-\x7f\s])"
_WORDS = rf"{_LETTER}+(?:[^\S\n]+{_LETTER}+)*"  # age.years, 28d score
_NUMBER = rf"(?>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)(?![^\S\n]*{_LETTER})"
_STRING = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\""""
_QUOTED_NAME = r"""`([^`]*)`|Q\(\s*'([^']*)'\s*\)|Q\(\s*"([^"]*)"\s*\)"""
_KEYWORD = r"[A-Za-z][\w.]*\s*=(?!=)"
# Only in C(x, ...) is a word such as Treatment not a column.
_BARE_CODING = rf"(?:{'|'.join(map(re.escape, CODINGS))})(?=\s*[,)])"


@dataclass(frozen=True)
class Expression:
    """A column, a constant, or a call of a function or an operator."""

    text: str
    columns: tuple[str, ...] = ()
    function: str = field(default="", compare=False)
    arguments: tuple[Expression, ...] = field(default=(), compare=False)
    keywords: tuple[str, ...] = field(default=(), compare=False)
    """The names of the last arguments."""
    constant: object = field(default=None, compare=False)

    @property
    def is_column(self) -> bool:
        return bool(self.columns) and not self.function

    @property
    def is_operation(self) -> bool:
        return self.function in _RANK


def _call(
    text: str, function: str, arguments: Sequence[Expression], keywords: Sequence[str] = ()
) -> Expression:
    columns = dict.fromkeys(column for argument in arguments for column in argument.columns)
    return Expression(text, tuple(columns), function, tuple(arguments), tuple(keywords))


def read_sides(formula: str, find: Callable[[str], str]) -> tuple[Expression, Expression]:
    """The two sides of the ~. `find` maps a column's name as written to the data's own."""
    reader = _Reader(formula, find)
    left = reader.expression()
    reader.expect("~")
    right = reader.expression()
    reader.expect(r"\Z")
    return left, right


class _Reader:
    """Each method reads one part of the grammar from `rest`, the text that is still unread."""

    def __init__(self, formula: str, find: Callable[[str], str]) -> None:
        self.rest, self.find = formula, find

    def take(self, pattern: str) -> re.Match[str] | None:
        if match := re.match(pattern, self.rest.lstrip()):
            self.rest = match.string[match.end() :]
        return match

    def expect(self, pattern: str) -> str:
        if match := self.take(pattern):
            return match[0]
        raise ValueError(
            f"Cannot read the formula at {quote(self.rest.strip()) if self.rest else 'its end'}. "
            "It takes one ~, terms joined by +, arithmetic inside I(...), and a name with "
            "punctuation in backticks."
        )

    def expression(self, floor: int = 0) -> Expression:
        """Operands joined by those operators that rank above `floor`."""
        left = self.operand()
        while match := re.match(_INFIX, self.rest.lstrip()):
            symbol = _R_SPELLINGS.get(match[0], match[0])
            if _RANK[symbol] <= floor:
                break
            if symbol in COMPARISONS and left.function in COMPARISONS:
                raise ValueError("A formula cannot chain comparisons. Write I(a < x & x < b).")
            self.take(_INFIX)
            right = self.expression(_RANK[symbol] - (symbol == "**"))  # Powers group to the right.
            shown = symbol if symbol == ":" else f" {symbol} "
            left = _call(left.text + shown + right.text, symbol, [left, right])
        return left

    def operand(self) -> Expression:
        """A value, with any sign before it and any methods after it."""
        if sign := self.take(r"[-+!~]"):
            inner = self.expression(_RANK["!" if sign[0] == "!" else "~"])
            return _call(sign[0] + inner.text, sign[0], [inner])
        value = self.value()
        while method := self.take(r"(\.\w+)\s*\("):
            if method[1] not in FUNCTIONS:
                raise ValueError(f"{quote(method[1])} is not a method that a formula can use.")
            value = self.call(method[1], f"{value.text}{method[1]}(", ")", value)
        return value

    def value(self) -> Expression:
        if name := self.take(_QUOTED_NAME):
            return self.column(name[name.lastindex or 0])
        if number := self.take(_NUMBER):
            constant = int(number[0]) if number[0].isdigit() else float(number[0])
            return Expression(repr(constant), constant=constant)
        if string := self.take(_STRING):
            text = ast.literal_eval(string[0])
            return Expression(repr(text), constant=text)
        if self.take(r"\("):
            inner = self.call("[", "(", ")")
            return _call(inner.text, "(", inner.arguments) if len(inner.arguments) == 1 else inner
        if self.take(r"\["):
            return self.call("[", "[", "]")
        if self.take(r"\{"):
            is_dict = re.match(rf"\s*(-?{_NUMBER}|{_STRING}|True|False)\s*:", self.rest)
            return self.pairs() if is_dict else self.call("I", "I(", "}")
        return self.named(self.expect(_WORDS))

    def named(self, word: str) -> Expression:
        """What starts with a word: a constant, a column, a call, or a column with a method."""
        bracket = re.match(r"\s*\(([^()]*\))?", self.rest)
        if not bracket:
            if word in CONSTANTS:
                return Expression(
                    word.title() if word.isupper() else word, constant=CONSTANTS[word]
                )
            return _call(".", ".", []) if word == "." else self.column(word)
        function = _R_SPELLINGS.get(word, word)
        if function in FUNCTIONS and not function.startswith("."):
            self.take(r"\(")
            return self.call(function, f"{function}(", ")")
        owner, _, method = word.rpartition(".")
        if owner and f".{method}" in FUNCTIONS:
            self.rest = f".{method}{self.rest}"
            return self.column(owner)
        self.rest = self.rest[bracket.end() :]
        try:
            return self.column(word + bracket[0])  # weight (kg)
        except ValueError as error:
            near = get_close_matches(word, FUNCTIONS, n=1, cutoff=0.7)
            hint = f": did you mean {near[0]}?" if near else ". Compute the term as a column."
            raise ValueError(
                f"{error} Nor is {quote(word)} a function that a formula can use{hint}"
            ) from None

    def column(self, name: str) -> Expression:
        found = self.find(name)
        return Expression(found.strip(), (found,))

    def call(self, function: str, start: str, end: str, *owner: Expression) -> Expression:
        """The arguments up to the bracket `end`. The call's text begins with `start`."""
        arguments, keywords, texts = [*owner], list[str](), []
        while not self.take(re.escape(end)):
            if keywords or re.match(_KEYWORD, self.rest.lstrip()):
                keywords.append(self.expect(_KEYWORD).rstrip("= "))
            if function == "C" and arguments and (coding := self.take(_BARE_CODING)):
                arguments.append(_call(coding[0], coding[0], []))
            else:
                arguments.append(self.expression())
            texts.append(f"{keywords[-1]}={arguments[-1].text}" if keywords else arguments[-1].text)
            self.expect(rf",|(?={re.escape(end)})")
        return _call(
            start + ", ".join(texts) + end.replace("}", ")"), function, arguments, keywords
        )

    def pairs(self) -> Expression:
        """A dict such as {'a': 1, 'b': 2}, for .map and .replace."""
        items, texts = [], []
        while not self.take(r"\}"):
            key, _, value = self.expression(_RANK[":"]), self.expect(":"), self.expression()
            items += [key, value]
            texts.append(f"{key.text}: {value.text}")
            self.expect(r",|(?=\})")
        return _call(f"{{{', '.join(texts)}}}", "{", items)

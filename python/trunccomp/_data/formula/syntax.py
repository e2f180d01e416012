"""A formula's text to a tree, by R's rules of precedence.

`_Reader` has a method for each rule of this grammar, where {x} is any number of x:

    formula    = expression "~" expression
    expression = operand {operator operand | "if" expression "else" expression}
    operand    = sign expression | value {".method(" arguments ")" | "[" arguments "]"}
    value      = number | string | `any name` | named | arguments in (), [] or {}
    named      = column | constant | function "(" arguments ")"
    arguments  = argument {"," argument}
    argument   = expression | keyword "=" expression | key ":" expression | slice

Python's words, such as "if" and "not", are operators only inside a call, so that "days in hospital"
can name a column.

Nothing here or later is run as Python. So a column's name can hold any character, and a formula
can call only what `functions.py` lists.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

from trunccomp._base.text.wording import fold, quote
from trunccomp._data.formula.functions import CODINGS, COMPARISONS, CONSTANTS, FUNCTIONS

# These are the operators, from the loosest binding to the tightest, as in R's ?Syntax. Python's own
# operators keep their Python ranks.
_RANKS = "if,or,and,not,|,&,!,== != <= >= < > in is,+ -,* / // % @,%% %/% %in%,:,~,**"
_RANK = {symbol: rank for rank, row in enumerate(_RANKS.split(","), 1) for symbol in row.split()}
_R_SPELLINGS = {"^": "**", "factor": "C", "as.factor": "C", "TRUE": "True", "FALSE": "False"}
_CLOSING = {"(": ")", "[": "]", "{": "}"}

_OPERATOR = r"%in%|%/%|%%|\*\*|//|[=!<>]=|[-+*/%@^:<>&|]"
_WORD_OPERATOR = r"(?:if|or|and|not\s+in|in|is\s+not|is)\b"
_PYTHON_WORD = r"(?<!\S)(if|else|or|and|not|in|is)(?!\S)"
_LETTER = r"(?:[\w.]|[^\x00-\x7f\s])"
_WORDS = rf"{_LETTER}+(?:[^\S\n]+{_LETTER}+)*"  # age.years, 28d score
_NUMBER = rf"(?>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)(?![^\S\n]*{_LETTER})"  # 2.5e3, not 28d
_STRING = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\""""
_QUOTED_NAME = r"""`([^`]*)`|Q\(\s*'([^']*)'\s*\)|Q\(\s*"([^"]*)"\s*\)"""
_KEYWORD = r"\*\*?|([A-Za-z][\w.]*)\s*=(?!=)"  # Or the stars that unpack a list or a dict.
_KEY = rf"(-?{_NUMBER}|{_STRING}|True|False)\s*:"
_CODING = rf"(?:{'|'.join(map(re.escape, CODINGS))})(?=\s*[,)])"


@dataclass(frozen=True)
class Expression:
    """A column, a constant, or a call of a function or an operator."""

    text: str
    columns: tuple[str, ...] = ()
    function: str = field(default="", compare=False)
    arguments: tuple[Expression, ...] = field(default=(), compare=False)
    constant: object = field(default=None, compare=False)
    keyword: str = field(default="", compare=False)
    """The name under which it is an argument, or the * or ** that unpacks it."""

    @property
    def is_column(self) -> bool:
        return bool(self.columns) and not self.function

    @property
    def is_operation(self) -> bool:
        return self.function in _RANK


def _call(text: str, function: str, *arguments: Expression) -> Expression:
    columns = dict.fromkeys(column for argument in arguments for column in argument.columns)
    return Expression(text, tuple(columns), function, arguments)


_NONE, _TRUE, _FALSE = (Expression(str(x), constant=x) for x in (None, True, False))


def read_sides(
    formula: str, columns: Collection[str], find: Callable[[str], str]
) -> tuple[Expression, Expression]:
    """The two sides of the ~. `find` maps a column's name as written to the data's own."""
    reader = _Reader(formula, columns, find)
    left, _, right = reader.expression(), reader.expect("~"), reader.expression()
    reader.expect(r"\Z")
    return left, right


class _Reader:
    def __init__(self, formula: str, columns: Collection[str], find: Callable[[str], str]) -> None:
        self.unread, self.columns, self.find = formula, columns, find
        self.inside = ""
        """The function whose arguments are being read, if any."""

    def peek(self, pattern: str) -> re.Match[str] | None:
        return re.match(pattern, self.unread.lstrip())

    def take(self, pattern: str) -> re.Match[str] | None:
        if match := self.peek(pattern):
            self.unread = match.string[match.end() :]
        return match

    def expect(self, pattern: str) -> str:
        if match := self.take(pattern):
            return match[0]
        place = quote(self.unread.strip()) if self.unread.strip() else "its end"
        raise ValueError(
            f"Cannot read the formula at {place}. It takes one ~, terms joined by +, arithmetic "
            "inside I(...), and a name with punctuation in backticks."
        )

    def expression(self, floor: int = 0) -> Expression:
        """Parse operands that are joined by operators which bind more tightly than `floor`."""
        left = self.operand()
        operators = f"{_OPERATOR}|{_WORD_OPERATOR}" if self.inside else _OPERATOR
        while match := self.peek(operators):
            symbol = _R_SPELLINGS.get(match[0], " ".join(match[0].split()))
            rank = _RANK.get(symbol, _RANK["in"])  # "not in" and "is not" rank as "in" does.
            if rank <= floor or (symbol == ":" and self.inside == "[]"):
                break
            if symbol in COMPARISONS and left.function in COMPARISONS:
                raise ValueError("A formula cannot chain comparisons. Write I(a < x & x < b).")
            self.take(operators)
            right = self.expression(rank - (symbol == "**"))  # Powers group to the right.
            text = left.text + (symbol if symbol == ":" else f" {symbol} ") + right.text
            if symbol == "if":
                _, other = self.expect(r"else\b"), self.expression()
                left = _call(f"{text} else {other.text}", "if", right, left, other)
            elif symbol in ("and", "or"):
                left = _call(
                    text, "if", left, *((right, left) if symbol == "and" else (left, right))
                )
            else:
                left = _call(text, symbol, left, right)
        return left

    def operand(self) -> Expression:
        words = self.peek(_WORDS) if self.inside else None
        if words and re.search(_PYTHON_WORD, words[0]) and not self.starts_a_name(words[0]):
            # A name can hold spaces but no line break, so the words no longer read as one name.
            self.unread = re.sub(_PYTHON_WORD, r"\n\1\n", words[0]) + words.string[words.end() :]
        if self.take(r"not\n"):
            inner = self.expression(_RANK["not"])
            return _call(f"not {inner.text}", "if", inner, _FALSE, _TRUE)
        if sign := self.take(r"[-+!~]"):
            inner = self.expression(_RANK["!" if sign[0] == "!" else "~"])
            return _call(sign[0] + inner.text, sign[0], inner)
        value = self.value()
        # NumPy can make a function, as in np.poly1d([1, 2])(x).
        while suffix := self.take(r"(\.\w+)\s*\(|\[" + r"|\(" * value.function.startswith("np.")):
            name = suffix[1] or ""
            function = name or suffix[0] + _CLOSING[suffix[0]]
            if function not in FUNCTIONS:
                raise ValueError(f"{quote(function)} is not a method that a formula can use.")
            text, arguments = self.arguments(suffix[0][-1], function)
            value = _call(value.text + name + text, function, value, *arguments)
        return value

    def starts_a_name(self, words: str) -> bool:
        return any(fold(column).startswith(fold(words)) for column in self.columns)

    def value(self) -> Expression:
        if quoted := self.take(_QUOTED_NAME):
            return self.column(quoted[quoted.lastindex or 0])
        if number := self.take(_NUMBER):
            constant = int(number[0]) if number[0].isdigit() else float(number[0])
            return Expression(repr(constant), constant=constant)
        if string := self.take(_STRING):
            text = ast.literal_eval(string[0])
            return Expression(repr(text), constant=text)
        if not (bracket := self.take(r"[(\[{]")):
            return self.named(self.expect(_WORDS))
        function = "<tuple>" if bracket[0] == "(" else "<list>"
        function = "<dict>" if bracket[0] == "{" and self.peek(_KEY) else function
        groups_terms = bracket[0] == "(" and not self.inside
        text, items = self.arguments(bracket[0], "" if groups_terms else function)
        if function == "<dict>" or bracket[0] == "[" or len(items) != 1:
            return _call(text, function, *items)
        # Round brackets group, and curly ones are formulaic's way to write I().
        name = "I" if bracket[0] == "{" else ""
        return _call(f"{name}({items[0].text})", name or "(", *items)

    def named(self, word: str) -> Expression:
        known = _R_SPELLINGS.get(word, word)
        if not (bracket := re.match(r"\s*\(([^()]*\))?", self.unread)):
            return self.constant_or_column(word)
        if known in FUNCTIONS and not known.startswith("."):
            text, arguments = self.arguments(self.expect(r"\("), known)
            return _call(known + text, known, *arguments)
        owner, _, method = word.rpartition(".")
        if owner not in ("", "np") and f".{method}" in FUNCTIONS:
            self.unread = f".{method}{self.unread}"  # A name can hold dots, so it took too much.
            return self.constant_or_column(owner)
        self.unread = self.unread[bracket.end() :]
        try:
            return self.column(word + bracket[0])  # weight (kg)
        except ValueError as error:
            near = get_close_matches(word, FUNCTIONS, n=1, cutoff=0.7)
            hint = f": did you mean {near[0]}?" if near else ". Compute the term as a column."
            raise ValueError(
                f"{error} Nor is {quote(word)} a function that a formula can use{hint}"
            ) from None

    def constant_or_column(self, word: str) -> Expression:
        if (known := _R_SPELLINGS.get(word, word)) in CONSTANTS:
            return Expression(known, constant=CONSTANTS[known])
        return _call(".", ".") if word == "." else self.column(word)

    def column(self, name: str) -> Expression:
        found = self.find(name)
        return Expression(found.strip(), (found,))

    def arguments(self, opening: str, function: str) -> tuple[str, list[Expression]]:
        """Parse the arguments after the bracket `opening`.

        Also return their text with both brackets.
        """
        closing, found = re.escape(_CLOSING[opening]), list[Expression]()
        outer, self.inside = self.inside, function
        while not self.take(closing):
            keyword = self.take(_KEYWORD)
            found.append(item := self.argument(is_first=not found))
            if keyword:
                prefix = "".join(keyword[0].split())
                found[-1] = replace(item, text=prefix + item.text, keyword=prefix.rstrip("="))
            self.expect(f",|(?={closing})")
        self.inside = outer
        return opening + ", ".join(item.text for item in found) + _CLOSING[opening], found

    def argument(self, is_first: bool) -> Expression:
        # Only in C(x, ...) is a word such as Treatment not a column.
        if self.inside == "C" and not is_first and (coding := self.take(_CODING)):
            return _call(coding[0], coding[0])
        if self.inside == "<dict>":
            key, _, value = self.expression(_RANK[":"]), self.expect(":"), self.expression()
            return _call(f"{key.text}: {value.text}", "<pair>", key, value)
        if self.inside != "[]":
            return self.expression()
        ends = [_NONE if self.peek(":") else self.expression()]
        while self.take(":"):
            ends.append(_NONE if self.peek(r"[:,\]]") else self.expression())
        text = ":".join("" if end is _NONE else end.text for end in ends)
        return _call(text, "<slice>", *ends) if ends[1:] else ends[0]

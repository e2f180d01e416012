"""One column's cells as text, held compactly."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, islice

from trunccomp._files.request import quote

# Normalised text has no NUL.
_BETWEEN = "\0"
_DIGITS_TO_ONE = str.maketrans("23456789", "11111111")


def shape_of(text: str) -> str:
    """Make all non-zero digits alike. That keeps what tells one way to write a number from another.

    A million numbers have few shapes, so each shape can be examined at leisure.
    """
    return text.translate(_DIGITS_TO_ONE)


class Cells:
    """Trimmed cells joined in blocks, which take a tenth of the memory of a string for each."""

    def __init__(self, name: str, rows: Sequence[int]) -> None:
        self.name = name
        self.rows = rows
        self._blocks: list[str] = []

    def extend(self, cells: Iterable[str]) -> None:
        """Add at least one cell. All are added before any is examined."""
        self._blocks.append(_BETWEEN.join(map(str.strip, cells)))

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[str]:
        return self.rewritten(str)

    def rewritten(self, rewrite: Callable[[str], str]) -> Iterator[str]:
        """The cells after a change of characters, which is applied to a whole block at a time."""
        return chain.from_iterable(rewrite(block).split(_BETWEEN) for block in self._blocks)

    def is_blank(self) -> bool:
        return not any(block.strip(_BETWEEN) for block in self._blocks)

    @cached_property
    def shapes(self) -> frozenset[str]:
        return frozenset(self.rewritten(shape_of))

    def find(self, shapes: set[str]) -> int:
        """The position of the first cell that has one of these shapes."""
        return next(i for i, shape in enumerate(self.rewritten(shape_of)) if shape in shapes)

    def text_at(self, position: int) -> str:
        return next(islice(self, position, None))

    def describe(self, position: int) -> str:
        return (
            f"row {self.rows[position]}, column {quote(self.name)} "
            f"holds {quote(self.text_at(position))}"
        )

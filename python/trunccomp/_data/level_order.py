"""The order in which arms and subgroups are shown, if their labels are text with numbers."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any

from trunccomp._base.text.wording import fold
from trunccomp._data.arm import in_alphabetical_order
from trunccomp._data.variable import Variable

# A dash is a minus only where it cannot join two things, as it does in "55-64" or "site-2".
_MINUS = r"(?<![\w%)])[-−–]"
_NUMBER = re.compile(
    rf"((?:{_MINUS})?(?:\d+(?:,\d{{3}})*(?:\.\d+)?|(?<![\w.])\.\d+)(?:e[-+]\d+)?|{_MINUS}inf)"
)
# R's cut writes "(100,200]", where the comma does not group thousands.
_BAND = re.compile(r"^([(\[][^,]+),([^,]+[)\]])$")
_BELOW = re.compile(r"[<≤]=?|\b(under|below|less|fewer|younger|up to|at most)\b( than)?")
_ABOVE = re.compile(r"[>≥]=?|\+(?!\d|inf)|\b(over|above|more|greater|older|at least)\b( than)?")


def in_shown_order(variable: Variable, labels: Sequence[Any], codes: Iterable[int]) -> list[int]:
    """Sort `codes`, which are positions in `labels`, into the order in which reports show them.

    Categories keep the order that the user declared, unless that is merely alphabetical.
    """
    is_declared = variable.order and (
        getattr(variable.values, "ordered", False) or not in_alphabetical_order(variable)
    )
    if is_declared or not all(isinstance(label, str) for label in labels):
        return list(codes)
    return sorted(codes, key=lambda code: _by_numbers(labels[code]))


def _by_numbers(label: str) -> list[Any]:
    """A sort key that puts "Site 2" before "Site 10", and "Under 55" before "55 to 64"."""
    text = _BAND.sub(r"\1, \2", fold(label)).replace("∞", "inf")
    parts: list[Any] = _NUMBER.split(text)
    if len(parts) == 1:
        return parts
    parts[1::2] = (float(re.sub("^[−–]", "-", x).replace(",", "")) for x in parts[1::2])
    parts[0] = _ABOVE.sub("", _BELOW.sub("", parts[0])).strip(" ([")
    side = -1 if _BELOW.search(text) and len(parts) == 3 else int(bool(_ABOVE.search(text)))
    return [*parts[:2], side, *parts[2:]]

"""Which patients were treated, and which arm is the control."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from trunccomp._base.wording import listing, quote
from trunccomp._data.table import fold
from trunccomp._data.variable import Variable, is_number, label_text, meaning

_CONTROL_LABEL = re.compile(
    r"(controls?|ctrl|placebo|sham|vehicle|comparator|untreated|no treatment|usual care"
    r"|treatment as usual|standard( of)? care)( arm| group)?"
)


def code_arms(
    arm: Variable, control: object, notes: list[str]
) -> tuple[NDArray[np.bool_], tuple[str, str]]:
    """Whether each row was treated, and the control and treated arms' labels."""
    if arm.values.ndim != 1:
        raise ValueError(f"The first term after the ~ must be the arm, not {quote(arm.name)}.")
    levels = arm.levels(notes)
    labels = levels.labels
    if len(labels) != 2:
        raise ValueError(_not_two_arms(arm, labels))
    if control is None:
        control = arm.reference
    if control is None:
        index = _default_control(arm, labels, notes)
    else:
        index = _named_control(arm, labels, control, notes)
    return levels.codes != index, (label_text(labels[index]), label_text(labels[1 - index]))


def _not_two_arms(arm: Variable, labels: list[Any]) -> str:
    shown = listing(labels)
    if len(labels) > 2:
        return (
            f"The arm {quote(arm.name)} has {len(labels):,} labels, {shown}, but the test compares "
            "two. Keep the rows of two arms, and check that the arm is the first term after the ~."
        )
    found = f"only the label {shown}" if labels else "only missing values"
    return f"The arm {quote(arm.name)} has {found}. The data must hold patients of two arms."


def _named_control(arm: Variable, labels: list[Any], control: Any, notes: list[str]) -> int:
    if not pd.api.types.is_scalar(control):
        raise TypeError(f"control must be one arm's label, not {type(control).__name__}.")
    texts = [label_text(label) for label in labels]
    if label_text(control) in texts:
        return texts.index(label_text(control))
    matches = [i for i, label in enumerate(labels) if meaning(label) == meaning(control)]
    if not matches:
        matches = [
            i for i, x in enumerate(labels) if meaning(arm.codes.get(x, x)) == meaning(control)
        ]
    if len(matches) != 1:
        raise ValueError(
            f"control={quote(control)} does not name one of the two arms. The labels in "
            f"{quote(arm.name)} are {listing(labels)}."
        )
    if isinstance(meaning(labels[matches[0]]), str):
        notes.append(f"control={quote(control)} was taken to mean {quote(labels[matches[0]])}.")
    return matches[0]


def _default_control(arm: Variable, labels: list[Any], notes: list[str]) -> int:
    named = [bool(_CONTROL_LABEL.fullmatch(re.sub("[_-]", " ", fold(str(x))))) for x in labels]
    if sum(named) == 1:
        # This outranks a categorical's order, which is often just the alphabet's, and which a
        # text file of the same data would not have.
        if arm.categories and named[1]:
            notes.append(
                f"{quote(labels[1])} was taken as the control arm for its name, although "
                f"{quote(labels[0])} is the first level of {quote(arm.name)}."
            )
        return named.index(True)
    if arm.categories:
        return 0
    first, second = (meaning(label) for label in labels)
    if is_number(first) and is_number(second) and first != second:
        return int(second < first)  # type: ignore[operator]
    raise ValueError(
        f"Cannot tell which arm is the control: the labels in {quote(arm.name)} are "
        f"{listing(labels)}. Name it with control= (--control on the command line)."
    )

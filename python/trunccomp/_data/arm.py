"""Which arm each patient is in, and which arms are compared."""

from __future__ import annotations

import re
from typing import Any

import pandas as pd

from trunccomp._base.text.option_names import option
from trunccomp._base.text.wording import fold, listing, quote
from trunccomp._data.trial import Doubt
from trunccomp._data.variable import Variable, is_number, label_text, meaning

_CONTROL_LABEL = re.compile(
    r"(controls?|ctrl|placebo|sham|vehicle|comparator|untreated|no treatment|usual care"
    r"|treatment as usual|standard( of)? care)( arm| group)?"
)


def choose_pair(
    arm: Variable, labels: list[Any], control: object, treated: object, notes: list[str]
) -> tuple[int, int]:
    """The positions in `labels` of the control arm and the treated arm."""
    if treated is None:
        if len(labels) > 2:
            raise ValueError(
                f"The arm {quote(arm.name)} has {len(labels):,} labels, {listing(labels)}, but "
                f"the test compares two. Pick one with {option('treated')}, or compare each with "
                f"the control by {option('fit_arms()')}; and check that the arm is the first term "
                "after the ~."
            )
        first = choose_control(arm, labels, control, notes)
        return first, 1 - first
    second = _named(arm, labels, "treated", treated, notes)
    if control is None and len(labels) == 2:
        return 1 - second, second
    first = choose_control(arm, labels, control, notes)
    if first == second:
        raise ValueError(
            f"{quote(labels[first])} would be both the treated arm and the control. Name another "
            f"of {listing(labels)} with {option('control')}."
        )
    return first, second


def choose_control(arm: Variable, labels: list[Any], control: object, notes: list[str]) -> int:
    """The position in `labels` of the control arm."""
    if len(labels) < 2:
        found = f"only the label {listing(labels)}" if labels else "only missing values"
        raise ValueError(f"The arm {quote(arm.name)} has {found}. The data must hold two arms.")
    if control is not None:
        return _named(arm, labels, "control", control, notes)
    if arm.reference is not None:
        if re.search(rf"contr\.\w+\({len(labels)}\)", arm.name):
            doubt = (
                f"In {quote(arm.name)}, {len(labels)} was taken as the control arm's label, but R "
                f"would take it for the number of arms. Name the control with {option('control')}."
            )
            notes.append(Doubt(doubt))
        return _named(arm, labels, "control", arm.reference, notes)
    named = [bool(_CONTROL_LABEL.fullmatch(re.sub("[_-]", " ", fold(str(x))))) for x in labels]
    if sum(named) == 1:
        # A label such as "placebo" outranks a categorical's order. That order is often just the
        # alphabet's, and a text file of the same data would not have it.
        if arm.order and not named[0]:
            notes.append(
                f"{quote(labels[named.index(True)])} was taken as the control arm for its name, "
                f"although {quote(labels[0])} is the first level of {quote(arm.name)}."
            )
        return named.index(True)
    meanings = [meaning(label) for label in labels]
    numeric = all(map(is_number, meanings)) and len(set(meanings)) == len(labels)
    lowest = meanings.index(min(meanings)) if numeric else None
    if (
        arm.order == "data"
        and lowest != 0
        and meanings != ["no", "yes"]
        and in_alphabetical_order(arm)
    ):
        notes.append(
            Doubt(
                f"{quote(labels[0])} was taken as the control arm, which is a guess: it is the "
                f"first category of {quote(arm.name)}, but they are in alphabetical order. Name "
                f"the control with {option('control')}."
            )
        )
    if arm.order or lowest is not None:
        return 0 if arm.order else lowest or 0
    raise ValueError(
        f"Cannot tell which arm is the control: the labels in {quote(arm.name)} are "
        f"{listing(labels)}. Name it with {option('control')}."
    )


def in_alphabetical_order(arm: Variable) -> bool:
    texts = arm.categories  # R ignores case when it sorts, and Python does not.
    are_texts = all(isinstance(x, str) for x in texts)
    return are_texts and texts in (sorted(texts), sorted(texts, key=fold))


def _named(arm: Variable, labels: list[Any], role: str, wanted: Any, notes: list[str]) -> int:
    if not pd.api.types.is_scalar(wanted):
        raise TypeError(f"{role} must be one arm's label, not {type(wanted).__name__}.")
    texts = [label_text(label) for label in labels]
    if label_text(wanted) in texts:
        return texts.index(label_text(wanted))
    matches = [i for i, x in enumerate(labels) if meaning(x) == meaning(wanted)] or [
        i for i, x in enumerate(labels) if meaning(arm.codes.get(x, x)) == meaning(wanted)
    ]
    name = option(role)
    given = f"{name}{'' if name.endswith('=') else ' '}{quote(wanted)}"
    if len(matches) != 1:
        raise ValueError(
            f"{given} does not name one of the arms. The labels in {quote(arm.name)} are "
            f"{listing(labels)}."
        )
    if isinstance(meaning(labels[matches[0]]), str):
        notes.append(f"{given} was taken to mean {quote(labels[matches[0]])}.")
    return matches[0]

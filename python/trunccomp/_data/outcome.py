"""Who was observed, and with what value."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from trunccomp import _core
from trunccomp._base.checks import as_outcomes
from trunccomp._base.wording import quote, where
from trunccomp._data.evaluate import evaluate
from trunccomp._data.table import fold
from trunccomp._data.terms import Expression
from trunccomp._data.variable import Variable, is_number, label_text, meaning

_DEAD = ("dead", "died", "death", "deceased")
_ANSWERS: dict[object, bool] = {
    **dict.fromkeys((0, "no", "n", "f", *_DEAD), False),
    **dict.fromkeys((1, "yes", "y", "t", "alive", "living", "survived", "survivor"), True),
}


def read_flags(flags: Variable) -> NDArray[np.bool_]:
    """The column named by `observed=`, without its missing rows, as booleans."""
    levels = flags.levels([])
    answers = [_ANSWERS.get(meaning(label)) for label in levels.labels]
    if None in answers and flags.codes:
        by_code = [_ANSWERS.get(flags.codes.get(label)) for label in levels.labels]
        # A column that codes "Alive" as 0 tells who died.
        if all(word in (None, code) for word, code in zip(answers, by_code, strict=True)):
            answers = by_code
    if None in answers:
        code = answers.index(None)
        raise ValueError(
            f"The observed column {quote(flags.name)} has {quote(levels.labels[code])} in "
            f"{where(flags.rows[levels.codes == code])}. It must hold 1, true, yes or alive "
            "where the outcome was observed, and 0, false, no or dead where it was not."
        )
    return np.array(answers, dtype=np.bool_)[levels.codes]


def by_atom(
    outcome: Expression, variables: Mapping[str, Variable], atom: float
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """The outcomes and who was observed, where the atom tells."""
    raw, *others = [_numbers(variables[column], atom) for column in outcome.columns.values()]
    observed = raw != atom
    if outcome.is_column:
        return raw, observed
    # The atom could be meant before the transform or after it. Go on only if both agree.
    ambiguous = ValueError(
        f"The outcome {quote(outcome.text)} is computed, and does not equal the atom ({atom:g}) "
        "for just the patients whose data do, so it is unclear who was observed. Name a column "
        "that tells with observed= (--observed on the command line), or compute the outcome as "
        "a column that has the atom for the unobserved."
    )
    if others:
        raise ambiguous
    if observed.any():  # A fault among the observed has a better message of its own.
        evaluate(outcome, {name: v.take(observed) for name, v in variables.items()}, [])
    try:
        values = _numbers(evaluate(outcome, variables, []), atom)
    except ValueError:
        raise ambiguous from None
    if not np.array_equal(values != atom, observed):
        raise ambiguous
    return values, observed


def by_flags(
    outcome: Expression,
    variables: Mapping[str, Variable],
    observed: NDArray[np.bool_],
    atom: float,
    notes: list[str],
) -> NDArray[np.float64]:
    """The outcomes, where a column tells who was observed. The others' values play no part."""
    values = np.full(len(observed), atom)
    if observed.any():
        seen = {column: variables[column].take(observed) for column in outcome.columns.values()}
        values[observed] = _numbers(evaluate(outcome, seen, notes), atom)
    if outcome.is_column:
        unseen = variables[outcome.columns[outcome.code]].take(~observed)
        numbers = unseen.take(~unseen.missing()).numbers()
        if numbers is not None:
            finite = numbers[np.isfinite(numbers)]
            if count := np.count_nonzero(as_outcomes(finite, "outcome", atom) != atom):
                notes.append(
                    f"{quote(outcome.text)} has a value other than the atom for {count:,} of "
                    "the patients marked as not observed; those values were not used."
                )
    elif not observed.all():
        notes.append(
            f"In the combined difference, the unobserved count as {atom:g} on the scale of "
            f"{quote(outcome.text)}."
        )
    return values


def labelled_deaths(variable: Variable, observed_values: NDArray[np.float64]) -> list[str]:
    """Sentences on observed values that their file labels as deaths."""
    return [
        f"The value {label_text(code)} of {quote(variable.name)} is labelled {quote(label)}, but "
        "counts as observed. If it is the code for death, make it the atom."
        for label, code in variable.codes.items()
        if fold(str(label)) in _DEAD and is_number(code) and code in observed_values
    ]


def _numbers(variable: Variable, atom: float) -> NDArray[np.float64]:
    if variable.values.ndim != 1:
        raise ValueError(f"The outcome {quote(variable.name)} must be one number a patient.")
    numbers = variable.numbers()
    if numbers is None and variable.codes:  # A score with a label for each of its values.
        codes = np.array([variable.codes.get(label) for label in variable.values], dtype=object)
        numbers = replace(variable, values=codes).numbers()
    if numbers is None:
        raise ValueError(
            f"The outcome {quote(variable.name)} must hold real numbers, but has "
            f"{variable.first_non_number()}. Make each value a number, with the atom ({atom:g}) "
            "for a patient who died."
        )
    values = np.array(as_outcomes(numbers, "outcome", atom))
    if (beyond := np.abs(values) > _core.largest_outcome).any():
        raise ValueError(
            f"The outcome {quote(variable.name)} is infinite, or beyond "
            f"±{_core.largest_outcome:g}, in "
            f"{where(variable.rows[beyond])}. Correct the value or leave it missing."
        )
    return values

"""Who was observed, and with what value."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from trunccomp import _core
from trunccomp._base.containers import as_outcomes
from trunccomp._base.text.option_names import option
from trunccomp._base.text.wording import quote, where
from trunccomp._data.formula.evaluation import evaluate
from trunccomp._data.formula.syntax import Expression
from trunccomp._data.variable import Variable, is_number, meaning
from trunccomp._data.warnings.columns import DEAD

_IS_YES: dict[object, bool] = {
    **dict.fromkeys((0, "no", "n", "f"), False),
    **dict.fromkeys((1, "yes", "y", "t"), True),
}
_ALIVE = ("alive", "living", "survived", "survivor")


def fill_blank_flags(flags: Variable, died: bool, notes: list[str]) -> Variable:
    """Read blanks as no in a column that holds only "Y" and blanks, as ADaM's flags do."""
    blank = flags.missing()
    answers = set(map(meaning, flags.take(~blank).levels([]).labels))
    if not blank.any() or not (answers == {"y"} or (died and not answers)):
        return flags
    notes.append(f"{quote(flags.name)} holds nothing but 'Y' and blanks, so a blank means no.")
    return Variable(flags.name, np.where(blank, "N", "Y"), flags.rows)


def read_flags(flags: Variable, died: bool) -> NDArray[np.bool_]:
    """Who was observed, by the column that `observed=` or `died=` names, less its missing rows."""
    observed = {word: yes != died for word, yes in _IS_YES.items()}
    observed |= {word: word in _ALIVE for word in (*_ALIVE, *DEAD)}
    labels, codes = flags.levels([])
    answers = [observed.get(meaning(label)) for label in labels]
    if None in answers and flags.codes:
        by_code = [observed.get(flags.codes.get(label)) for label in labels]
        # The codes do not overrule a label: 0 for "Alive" cannot mean that one was not observed.
        if all(word in (None, code) for word, code in zip(answers, by_code, strict=True)):
            answers = by_code
    if None in answers:
        code = answers.index(None)
        yes, no = ("dead", "alive") if died else ("alive", "dead")
        raise ValueError(
            f"The {'died' if died else 'observed'} column {quote(flags.name)} has "
            f"{quote(labels[code])} in {where(flags.rows[codes == code])}. It must hold 1, true, "
            f"yes or {yes} where {'the patient died' if died else 'the outcome was observed'}, "
            f"and 0, false, no or {no} elsewhere."
        )
    return np.array(answers, dtype=np.bool_)[codes]


def by_atom(
    outcome: Expression, variables: Mapping[str, Variable], atom: float
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Return the outcomes and who was observed, where the atom marks the unobserved."""
    raw, *others = [_numbers(variables[column], atom) for column in outcome.columns]
    observed = raw != atom
    if outcome.is_column:
        return raw, observed
    # The atom could be meant before the transform or after it. Go on only if both agree.
    ambiguous = ValueError(
        f"The outcome {quote(outcome.text)} is computed, and does not equal the atom ({atom:g}) "
        "for just the patients whose data do, so it is unclear who was observed. Name a column "
        f"that tells with {option('observed')} or {option('died')}, or compute the outcome as a "
        "column that has the atom for the unobserved."
    )
    if others:
        raise ambiguous
    if observed.any():  # A fault among the observed has a better message of its own.
        evaluate(outcome, {name: variables[name].take(observed) for name in outcome.columns}, [])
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
    """Return the outcomes, where a column marks the observed. The others' values are ignored."""
    values = np.full(len(observed), atom)
    if observed.any():
        seen = {column: variables[column].take(observed) for column in outcome.columns}
        values[observed] = _numbers(evaluate(outcome, seen, notes), atom)
    if outcome.is_column:
        unseen = variables[outcome.columns[0]].take(~observed)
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


def count_atoms(column: Variable, atom: float) -> int:
    """Count the atoms among the rows that are left out. Those rows may hold any value."""
    labels, codes = column.take(~column.missing()).levels([])
    values = [column.codes.get(label, label) for label in labels]
    is_atom = [is_number(x) and as_outcomes(x, "outcome", atom) == atom for x in values]
    return int(np.count_nonzero(np.array(is_atom, dtype=np.bool_)[codes]))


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
    if max(values.max(initial=0), -values.min(initial=0)) > _core.largest_outcome:
        beyond = np.abs(values) > _core.largest_outcome
        raise ValueError(
            f"The outcome {quote(variable.name)} is infinite, or beyond "
            f"±{_core.largest_outcome:g}, in "
            f"{where(variable.rows[beyond])}. Correct the value or leave it missing."
        )
    return values

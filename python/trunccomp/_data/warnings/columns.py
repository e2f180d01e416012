"""Signs that a column is not what the analysis takes it for."""

from __future__ import annotations

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from trunccomp._base.text.option_names import option
from trunccomp._base.text.wording import as_written, counted, fold, means_missing, quote
from trunccomp._data.trial import Doubt
from trunccomp._data.user_frame import UserFrame, as_variable
from trunccomp._data.variable import Variable, is_number, label_text

DEAD = ("dead", "died", "death", "deceased")
_VITAL_STATUS = re.compile(rf"({'|'.join(DEAD)}|alive|surviv(ed|or|al))\b")
# CNSR is ADaM's flag for a censored patient, who was last known to be alive.
_ALIVE_FLAGS = ("cnsr", "censored", "alive", "survived")
_MONTH = r"(jan|feb|mar|apr|ma[yij]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*\.?"
_DATE = re.compile(
    r"(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3(\d\d){1,2}|(19|20)\d\d-(0\d|1[012])"
    rf"|\d\d?\.?[-/ ]?{_MONTH}[-/ ,]*(\d\d){{1,2}}|{_MONTH} \d\d?,? \d{{4}})([t :]\d.*)?"
)
# These are the names that mice, SAS, SPSS and Stata give to the column that numbers imputations.
_IMPUTATION = (".imp", "_Imputation_", "Imputation_", "_mi_m")
_IDENTIFIER = re.compile(
    r"(u?subj|u?subject|patient|participant|person|record|case|rand|pat|pt)"
    r"(id|no|nr|num|number|code)|(id)?(subj|subject|patient|participant)|id|pid|mrn"
)


def label_doubts(variable: Variable, *, is_outcome: bool = False) -> list[str]:
    """Warn of values that their file labels as missing, or, in an outcome, as deaths."""
    doubts = []
    present = set(variable.levels([]).labels) if variable.codes else set()
    for label, code in variable.codes.items():
        if label not in present and not (is_number(code) and code in present):
            continue
        start = f"The value {label_text(code)} of {quote(variable.name)} is labelled {quote(label)}"
        if is_outcome and set(DEAD) & set(fold(str(label)).split()[:1]):
            remedy = f"If it is the code for death, make it the atom with {option('atom')}."
            doubts.append(f"{start}, but counts as observed. {remedy}")
        elif means_missing(str(label)):
            doubts.append(f"{start}, but counts as a value. If it is none, blank it.")
    return list(map(Doubt, doubts))


def says_death(flag: object, outcome: Variable, atom: float) -> bool:
    """Whether the flag's name or labels, or the atom's label in the file, speak of death."""
    words = [label for label, code in outcome.codes.items() if code == atom]
    if isinstance(flag, Variable):
        words += [flag.name, *flag.levels([]).labels]
    return any(_VITAL_STATUS.match(fold(str(word))) for word in words)


def flag_doubts(
    flag: Variable, died: bool, outcome: Variable, dead: NDArray[np.bool_], atom: float
) -> list[str]:
    """Warn of a flag that seems to be the wrong way round. `dead` is what it was read to say."""
    lacks_value = outcome.missing()
    present = outcome.take(~lacks_value).numbers()
    if present is None or dead.all() or not dead.any():
        return []
    lacks_value[~lacks_value] = present == atom
    is_worded = any(_VITAL_STATUS.match(fold(str(label))) for label in flag.levels([]).labels)
    if lacks_value[dead].mean() < 0.5 < lacks_value[~dead].mean():
        reason = "most whom it marks as dead have a value, and most others have none"
    elif (
        not is_worded
        and fold(flag.name) in (_ALIVE_FLAGS if died else DEAD)
        and lacks_value[dead].mean() < 0.5
    ):
        reason = f"a column of that name is usually 1 for the {'living' if died else 'dead'}"
    else:
        return []
    other = option("observed" if died else "died")
    return [
        Doubt(
            f"{quote(flag.name)} may be the wrong way round, as {reason}. If so, name it "
            f"with {other}."
        )
    ]


def date_doubts(name: str, labels: list[Any]) -> list[str]:
    """Warn of a covariate whose levels are dates."""
    dates = [x for x in labels if isinstance(x, datetime.date) or _DATE.fullmatch(fold(str(x)))]
    if len(labels) < 2 or 2 * len(dates) <= len(labels):
        return []
    return [
        Doubt(
            f"{quote(name)} holds dates, and entered as a factor of {len(labels):,} levels. To "
            "adjust for time, make it a number of days; if each date is a category, write "
            f"C({as_written(name)})."
        )
    ]


def _imputation_doubts(table: UserFrame, kept: NDArray[np.bool_]) -> list[str]:
    return [
        Doubt(
            f"{quote(name)} seems to number stacked imputed data sets, and each of their rows "
            f"counts as a patient. To pool them, use {option('fit_imputations()')}."
        )
        for name in _IMPUTATION
        if name in table.columns and len(pd.unique(table.variable(name).take(kept).values)) > 1
    ]


def identifier_doubts(table: UserFrame, kept: NDArray[np.bool_], clustered: bool) -> list[str]:
    """Warn if a column or index that is named like a patient's identifier repeats.

    The message quotes no identifier.
    """
    index: Any = table.index
    levels = [] if index is None else [name for name in index.names if isinstance(name, str)]
    names = {re.sub(r"[\W_]", "", name.casefold()): name for name in (*levels, *table.columns)}
    if (stacked := _imputation_doubts(table, kept)) or clustered:
        return stacked
    # SUBJID may start again at each site, but USUBJID is unique by definition.
    for key in ["usubjid"] if "usubjid" in names else filter(_IDENTIFIER.fullmatch, names):
        try:
            if (name := names[key]) in table.columns:
                variable = table.variable(name).take(kept)
            else:
                variable = as_variable(name, index.get_level_values(name)).take(kept)
            present = variable.values[~variable.missing()]
            rows, distinct = len(present), len(pd.unique(present))
        except (TypeError, ValueError):  # The analysis does not need this column.
            continue
        if 2 < distinct < rows:  # With two values, "patient" is a yes or a no.
            return [
                Doubt(
                    f"{quote(name)} has {counted(distinct, 'value')} in {rows:,} rows, and "
                    "each row counts as a patient. If a patient has several rows, such as one for "
                    f"each visit, keep one of them, or allow for them with {option('cluster')}."
                )
            ]
    return []

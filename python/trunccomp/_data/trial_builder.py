"""Putting a trial together: which rows are analysed, and what each contributes."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trunccomp._base.checks import NAN_POLICIES, check_atom, check_choice
from trunccomp._base.option_names import option
from trunccomp._base.wording import quote, where
from trunccomp._data.arm import choose_pair
from trunccomp._data.data_warnings import identifier_doubts, label_doubts
from trunccomp._data.formula_evaluation import evaluate
from trunccomp._data.formula_terms import parse, term_text
from trunccomp._data.model_matrix import ModelMatrix, design
from trunccomp._data.outcome import by_atom, by_flags, count_atoms, fill_blank_flags, read_flags
from trunccomp._data.sentinel_codes import spike_doubts
from trunccomp._data.strata import index_digests, table_groups
from trunccomp._data.trial import Doubt, Trial, count_missing
from trunccomp._data.user_frame import UserFrame
from trunccomp._data.variable import label_text

_Mask = NDArray[np.bool_]
_FILLS_BLANKS = re.compile(
    r"\.(isna[nt]?|isnull|notna|notnull|isfinite|fillna|[bf]fill|interpolate|combine_first"
    r"|nan_to_num|fmin|fmax)\("
)


def trial_from_formula(
    formula: str, data: object, *, control: object = None, treated: object = None, **options: Any
) -> Trial:
    """Check and code the data as the formula describes them; the arguments are those of `fit`.

    Rows with missing values are left out under ``"propagate"`` too; `missing` tells the caller.
    """
    cohort = Cohort(formula, data, None, **options)
    first, second = choose_pair(cohort.arm, cohort.labels, control, treated, cohort.notes)
    return cohort.trial(first, [second])


class Cohort:
    """All the rows of a table as a formula reads them, from which trials of two arms are cut."""

    def __init__(
        self,
        formula: str,
        data: object,
        by: str | None,
        *,
        atom: float = 0,
        observed: str | None = None,
        died: str | None = None,
        nan_policy: str = "raise",
    ) -> None:
        if observed is not None and died is not None:
            raise ValueError(f"Give {option('observed')} or {option('died')}, but not both.")
        self.atom, self.died = check_atom(atom), died is not None
        self.nan_policy = check_choice(nan_policy, "nan_policy", NAN_POLICIES)
        self.table = table = UserFrame(data)
        self.notes = table.notes
        self.flag = self._column("died", died) if self.died else self._column("observed", observed)
        self.by = self._column("by", by)
        self.model = model = parse(formula, table, self.flag, self.by)

        self.baseline = [model.arm, *(factor for term in model.covariates for factor in term)]
        self.always_needed = [name for factor in self.baseline for name in factor.columns]
        self.always_needed += [name for name in (self.flag, self.by) if name is not None]
        used = dict.fromkeys([*model.outcome.columns, *self.always_needed])
        self.variables = variables = {name: table.variable(name) for name in used}
        if self.flag is not None:
            variables[self.flag] = fill_blank_flags(variables[self.flag], self.died, self.notes)
        self.missing = {name: variable.missing() for name, variable in variables.items()}

        # Every row that has an arm helps to name the arms, even if it is left out later.
        has_arm = ~_any(self.missing, model.arm.columns)
        inputs = {name: variables[name].take(has_arm) for name in model.arm.columns}
        self.arm = evaluate(model.arm, inputs, self.notes)
        if self.arm.values.ndim != 1:
            raise ValueError(
                f"The first term after the ~ must be the arm, not {quote(self.arm.name)}."
            )
        self.arms = np.full(len(has_arm), -1)  # Each row's position in `labels`.
        self.labels, self.arms[has_arm] = self.arm.levels(self.notes)

    def _column(self, argument: str, name: object) -> str | None:
        if not isinstance(name, str | None):
            raise TypeError(
                f"{argument} must be the name of a column, not {type(name).__name__}. Add the "
                "values to the data as a column."
            )
        return None if name is None else self.table.find(name)

    def trial(self, control: int, treated: Sequence[int], among: _Mask | bool = True) -> Trial:
        """The control arm against those in `treated`, on the rows that `among` marks."""
        model, atom, notes = self.model, self.atom, list(self.notes)
        is_treated = np.isin(self.arms, treated)
        arms = [self.arms == control, is_treated, self.arms < 0]
        in_arms = np.logical_or.reduce(arms)
        missing, dead = self._missing_and_dead(in_arms & among)
        kept = in_arms & among & ~_any(missing, missing)

        variables = {name: variable.take(kept) for name, variable in self.variables.items()}
        if self.flag is None and kept.any():
            outcome, observed = by_atom(model.outcome, variables, atom)
        else:
            observed = ~dead[kept]
            outcome = by_flags(model.outcome, variables, observed, atom, notes)
        raw = variables[model.outcome.columns[0]].take(observed)
        numbers = None if model.outcome.is_column else raw.numbers()  # A transform hides a code.
        notes += label_doubts(raw, is_outcome=True) or spike_doubts(
            outcome[observed] if numbers is None else numbers,
            quote(raw.name),
            is_outcome=True,
            atom=atom if self.flag is None else None,
        )
        notes += label_doubts(self.arm.take(kept[self.arms >= 0]))
        notes += identifier_doubts(self.table, kept)
        covariates = ModelMatrix()
        if model.covariates and kept.any():
            covariates = design(model.covariates, variables, notes)

        label = self.table.described(raw.name, "labels", str) if model.outcome.is_column else None
        doubts = tuple(dict.fromkeys(str(note) for note in notes if isinstance(note, Doubt)))
        return Trial(
            outcome=outcome,
            observed=observed,
            treated=is_treated[kept],
            atom=atom,
            kept=kept,
            outcome_name=model.outcome.text,
            arm_name=model.arm.text,
            labels=(label_text(self.labels[control]), label_text(self.labels[treated[0]])),
            observed_name=self.flag,
            covariates=covariates.matrix,
            covariate_names=covariates.names,
            terms=tuple(map(term_text, model.covariates)),
            notes=tuple(dict.fromkeys([*doubts, *map(str, notes)])),
            doubts=doubts,
            entries=covariates.entries,
            missing=self._count_missing(missing, arms, dead),
            other_arm_rows=int(np.count_nonzero(~in_arms & among)),
            died=self.died,
            outcome_label=label,
            groups=table_groups(self.table),
            index_digests=index_digests(self.table.index, kept),
        )

    def _missing_and_dead(self, rows: _Mask) -> tuple[dict[str, _Mask], _Mask]:
        """Which of these rows lack each column, and which the flag marks as not observed."""
        missing = {name: mask & rows for name, mask in self.missing.items()}
        dead = np.zeros_like(rows)
        if self.flag is not None:
            known = rows & ~missing[self.flag]
            dead[known] = ~read_flags(self.variables[self.flag].take(known), self.died)
            for name in missing.keys() - self.always_needed:  # Only the observed need an outcome.
                missing[name] &= known & ~dead
        for factor in (self.model.outcome, *self.baseline):
            if _FILLS_BLANKS.search(factor.text) and _any(missing, factor.columns).any():
                raise ValueError(
                    f"{quote(factor.text)} would see no missing value, as rows that have one are "
                    "left out before a formula is computed. Compute it as a column of the data."
                )
        if self.nan_policy == "raise" and _any(missing, missing).any():
            raise ValueError(self._missing_message(missing))
        return missing, dead

    def _count_missing(
        self, missing: Mapping[str, _Mask], arms: list[_Mask], dead: _Mask
    ) -> dict[str, Any]:
        if not (lost := _any(missing, missing)).any():
            return {}
        atoms = int((lost & dead).sum())
        if self.flag is None:
            atoms = count_atoms(self.variables[self.model.outcome.columns[0]].take(lost), self.atom)
        control, treated, unknown = ((lost & arm).sum() for arm in arms)
        by_column = {name: mask.sum() for name, mask in missing.items()}
        return count_missing(control, treated, unknown, by_column, atoms)

    def _missing_message(self, missing: Mapping[str, _Mask]) -> str:
        sentences = [
            f"{quote(name)} is missing in {where(np.flatnonzero(mask))}."
            for name, mask in missing.items()
            if mask.any()
        ]
        if _any(missing, self.model.outcome.columns).any():
            meant = (
                "the dead, not for the observed" if self.died else "the observed, not for the dead"
            )
            sentences.append(
                f"A blank outcome may be a death: if so, enter the atom ({self.atom:g}), or name "
                f"a column that tells with {option('died')} or with {option('observed')}."
                if self.flag is None
                else f"{quote(self.flag)} marks a patient without an outcome as observed: check "
                f"that it is 1 for {meant}."
            )
        remedy = f"To leave out rows with missing values, use {option('nan_policy', 'omit')}."
        return " ".join([*sentences, remedy])


def _any(masks: Mapping[str, _Mask], names: Iterable[str]) -> _Mask:
    return np.asarray(np.any([masks[name] for name in names], axis=0))

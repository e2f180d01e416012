"""Putting a trial together: which rows are analysed, and what each contributes."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trunccomp._base.checks import NAN_POLICIES, check_atom, check_choice
from trunccomp._base.lost import Lost, advise_lost, check_lost
from trunccomp._base.text.option_names import option
from trunccomp._base.text.wording import quote, where
from trunccomp._data.arm import choose_pair
from trunccomp._data.formula.evaluation import evaluate
from trunccomp._data.formula.model_matrix import ModelMatrix, model_matrix
from trunccomp._data.formula.terms import parse, term_text
from trunccomp._data.outcome import by_atom, by_flags, count_atoms, fill_blank_flags, read_flags
from trunccomp._data.strata import OnDemand, index_digests, table_groups
from trunccomp._data.trial import Doubt, Trial, count_missing, place_lost
from trunccomp._data.user_frame import UserFrame
from trunccomp._data.variable import Variable, label_text
from trunccomp._data.warnings.cluster_signs import find_cluster_column
from trunccomp._data.warnings.columns import (
    flag_doubts,
    identifier_doubts,
    label_doubts,
    says_death,
)
from trunccomp._data.warnings.sentinel_codes import spike_doubts

_Mask = NDArray[np.bool_]
# Only this many rows are searched for codes such as 999. A code that many trials share will show in
# them, and sorting all rows takes long.
ROWS_CHECKED_FOR_CODES = 100_000
_FILLS_BLANKS = re.compile(
    r"\.(isna[nt]?|isnull|notna|notnull|isfinite|fillna|[bf]fill|interpolate|combine_first"
    r"|nan_to_num|fmin|fmax)\("
)


def trial_from_formula(formula: str, data: object, **options: Any) -> Trial:
    """Check and code the data as the formula describes them; the arguments are those of `fit`.

    Rows with missing values are left out under ``"propagate"`` too; `missing` tells the caller.
    """
    cohort = Cohort(formula, data, [], **options)
    first, second = cohort.pair()
    return cohort.trial(first, [second])


class Cohort:
    """All the rows of a table as a formula reads them, from which trials of two arms are cut."""

    def __init__(
        self,
        formula: str,
        data: object,
        by: Sequence[object],
        *,
        atom: float | None = 0,
        control: object = None,
        treated: object = None,
        observed: str | None = None,
        died: str | None = None,
        nan_policy: str = "raise",
        lost: Lost = None,
        cluster: str | None = None,
        stacked: bool = False,
    ) -> None:
        """Read the table, which holds many trials if `stacked`. The rest is as for `fit`.

        Each of many trials has columns of its own, so their rows are then cut without covariates.
        """
        self.stacked, self.control, self.treated = stacked, control, treated
        if observed is not None and died is not None:
            raise ValueError(f"Give {option('observed')} or {option('died')}, but not both.")
        self.atom, self.died = check_atom(atom, optional=True), died is not None
        if atom is None and (self.died or observed is not None):
            raise ValueError(
                "atom=None means that every patient is observed. Give the atom's value."
            )
        self.nan_policy = check_choice(nan_policy, "nan_policy", NAN_POLICIES)
        self.lost = check_lost(lost)
        self.table = table = UserFrame(data, lasting=not stacked)
        self.notes = table.notes
        self.flag = self._optional("died", died) or self._optional("observed", observed)
        self.by = [self._column("by", name) for name in by]
        self.cluster = self._optional("cluster", cluster)
        self.model = model = parse(formula, table, self.flag, [*self.by, self.cluster])

        self.baseline = [model.arm, *(factor for term in model.covariates for factor in term)]
        self.always_needed = [name for factor in self.baseline for name in factor.columns]
        self.always_needed += [
            name for name in (self.flag, *self.by, self.cluster) if name is not None
        ]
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
        # Each row's position in `labels`, or -1 if it has no arm.
        self.labels, self.arms = self.arm.levels(self.notes)
        if not has_arm.all():
            self.arms, known_arms = np.full(len(has_arm), -1), self.arms
            self.arms[has_arm] = known_arms

        # The codes are the whole table's, so that subgroups can tell which clusters they share.
        self.clusters = None
        if self.cluster is not None:
            if self.cluster in (self.flag, *model.outcome.columns, *model.arm.columns):
                raise ValueError(
                    f"{option('cluster')} must name the column of the clusters, such as hospitals, "
                    f"but {quote(self.cluster)} gives the arm, the outcome or who was observed."
                )
            known = ~self.missing[self.cluster]
            self.clusters = np.full(len(known), -1, dtype=np.int64)
            self.clusters[known] = variables[self.cluster].take(known).levels(self.notes).codes

    def _column(self, argument: str, name: object) -> str:
        if not isinstance(name, str):
            raise TypeError(
                f"{argument} must be the name of a column, not {type(name).__name__}. Add the "
                "values to the data as a column."
            )
        return self.table.find(name)

    def _optional(self, argument: str, name: object) -> str | None:
        return None if name is None else self._column(argument, name)

    def pair(self) -> tuple[int, int]:
        """The positions in `labels` of the control arm and the treated arm."""
        return choose_pair(self.arm, self.labels, self.control, self.treated, self.notes)

    def trial(
        self,
        control: int,
        treated: Sequence[int],
        among: _Mask | bool = True,
    ) -> Trial:
        """Make the trial of the control arm against the arms `treated`, from the rows `among`."""
        model, atom, notes = self.model, self.atom, list(self.notes)
        is_treated = functools.reduce(np.logical_or, (self.arms == arm for arm in treated))
        arms = [self.arms == control, is_treated, self.arms < 0]
        in_arms = arms[0] | arms[1] | arms[2]
        rows = in_arms if among is True else in_arms & among
        missing, dead, lost = self._classify(rows)
        kept = rows & ~_any(missing, missing)
        if not kept.all():
            lost, is_treated = lost[kept], is_treated[kept]

        variables = {name: variable.take(kept) for name, variable in self.variables.items()}
        outcome, observed = self._outcomes(variables, ~lost, ~dead[kept][~lost], notes)
        if lost.any():
            places = np.flatnonzero(lost) - np.arange(np.count_nonzero(lost))
            outcome = np.insert(outcome, places, np.nan)
            observed = np.insert(observed, places, True)
        about_lost = place_lost(outcome, lost, is_treated, self.lost)
        if about_lost.get("lost_values") and not model.outcome.is_column:
            notes.append(
                f"The lost survivors' values are on the scale of {quote(model.outcome.text)}."
            )
        if self.flag is not None:
            known = rows & ~self.missing[self.flag]
            raw = self.variables[model.outcome.columns[0]]
            notes += flag_doubts(
                self.variables[self.flag].take(known), self.died, raw.take(known), dead[known], atom
            )
        left_out = self._count_missing(missing, arms, dead)
        if left_out.get("survivors") and self.nan_policy == "omit":
            notes.append(
                Doubt(
                    "Mortality is overstated, as patients who are known to be alive were left out "
                    f"for a blank outcome ({left_out['survivors']:,} of them). To count them as "
                    f"survivors, use {option('lost', 'keep')}."
                )
            )
        notes += label_doubts(self.arm.take(kept[self.arms >= 0]))
        if not self.stacked:  # Otherwise a patient's identifier may well repeat.
            notes += identifier_doubts(self.table, kept, clustered=self.cluster is not None)
        covariates = ModelMatrix()
        if model.covariates and kept.any() and not self.stacked:
            covariates = model_matrix(model.covariates, variables, notes)

        column = model.outcome.columns[0]
        labels = {
            name: text for name in variables if (text := self.table.described(name, "labels", str))
        }
        doubts = tuple(dict.fromkeys(str(note) for note in notes if isinstance(note, Doubt)))
        find_clusters = functools.partial(
            find_cluster_column, self.table, set(variables), kept, is_treated
        )
        return Trial(
            outcome=outcome,
            observed=observed,
            treated=is_treated,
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
            missing=left_out,
            other_arm_rows=int(np.count_nonzero(~in_arms & among)),
            died=self.died,
            outcome_label=labels.get(column) if model.outcome.is_column else None,
            column_labels=labels or None,
            atom_is_death=self.died
            or says_death(self.flag and variables[self.flag], variables[column], atom),
            groups=table_groups(self.table),
            index_digests=index_digests(self.table.index, kept),
            cluster=None if self.clusters is None else self.clusters[kept],
            cluster_name=self.cluster,
            signs=None if self.cluster else OnDemand({"clusters": find_clusters}),
            **about_lost,
        )

    def _outcomes(
        self, variables: Mapping[str, Variable], rows: _Mask, alive: _Mask, notes: list[str]
    ) -> tuple[NDArray[np.float64], _Mask]:
        """These rows' outcomes, and who was observed. `alive` is what the flag says of them."""
        formula, atom = self.model.outcome, self.atom
        columns = {name: variables[name].take(rows) for name in formula.columns}
        if self.flag is None and rows.any():
            outcome, observed = by_atom(formula, columns, atom)
        else:
            outcome, observed = by_flags(formula, columns, alive, atom, notes), alive
        checked = np.flatnonzero(observed[: ROWS_CHECKED_FOR_CODES if self.stacked else None])
        raw = columns[formula.columns[0]].take(checked)
        numbers = None if formula.is_column else raw.numbers()  # A transform would hide a code.
        notes += label_doubts(raw, is_outcome=True) or spike_doubts(
            outcome[checked] if numbers is None else numbers,
            quote(raw.name),
            is_outcome=True,
            atom=atom if self.flag is None else None,
        )
        return outcome, observed

    def _classify(self, rows: _Mask) -> tuple[dict[str, _Mask], _Mask, _Mask]:
        """Which of these rows lack each column, which are marked dead, and which are lost."""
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
        lost = np.zeros_like(rows)
        if self.lost is not None:
            for name in missing.keys() - self.always_needed:
                lost |= missing[name]
                missing[name] = np.zeros_like(rows)
        if self.nan_policy == "raise" and _any(missing, missing).any():
            raise ValueError(self._missing_message(missing))
        return missing, dead, lost

    def _count_missing(
        self, missing: Mapping[str, _Mask], arms: list[_Mask], dead: _Mask
    ) -> dict[str, Any]:
        if not (rows := _any(missing, missing)).any():
            return {}
        if self.flag is None:
            column = self.variables[self.model.outcome.columns[0]]
            atoms, survivors = count_atoms(column.take(rows), self.atom), 0
        else:
            atoms = int((rows & dead).sum())
            survivors = int((rows & ~_any(missing, self.always_needed)).sum())
        by_column = {name: mask.sum() for name, mask in missing.items()}
        return count_missing([(rows & arm).sum() for arm in arms], by_column, atoms, survivors)

    def _missing_message(self, missing: Mapping[str, _Mask]) -> str:
        sentences = [
            f"{quote(name)} is missing in {where(np.flatnonzero(mask))}."
            for name, mask in missing.items()
            if mask.any()
        ]
        has_blanks = _any(missing, self.model.outcome.columns).any()
        if self.lost is None and has_blanks and not np.isnan(self.atom):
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
            sentences.append(advise_lost())
        remedy = f"To leave out rows with missing values, use {option('nan_policy', 'omit')}."
        return " ".join([*sentences, remedy])


def _any(masks: Mapping[str, _Mask], names: Iterable[str]) -> _Mask:
    chosen = [masks[name] for name in names]
    return functools.reduce(np.logical_or, chosen) if chosen else np.asarray(False)

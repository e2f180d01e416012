"""The trial's own words, for summaries, tables and figures."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from trunccomp._base.contrasts import CONTRASTS
from trunccomp._base.labels import KEYS
from trunccomp._base.text.number_format import format_exactly
from trunccomp._base.text.wording import fold, printable, printable_lines
from trunccomp._report.records import TrialRecord

_DEATH = frozenset({"died", "dead", "death", "deaths", "deceased", "mortality"})
# Codes of an arm that tell a reader less than its role does.
_BARE_CODES = frozenset({"0", "1", "0.0", "1.0", "true", "false", "control", "treated"})
# A label with one of these nouns can follow "among".
_PLURAL = re.compile(r"\b(patients|survivors|participants|people|those|\w*responders|outcomes)\b")
_FACTOR = re.compile(r"(?:C|factor|as\.factor)\(([^(),]+)\)")


@dataclass(frozen=True)
class Labels:
    """Titles, each ready to show. Those that the user gave may have line breaks."""

    outcome: str
    atom: str
    observed: str
    control: str
    treated: str
    trial: TrialRecord
    names_the_parts: bool
    """Whether `atom` and `observed` are the trial's words, and not the package's."""
    others: Mapping[str, str] = field(default_factory=dict)
    """By a column's name, and by "column:value" for one of its levels."""
    notes: tuple[str, ...] = ()
    """The user's own sentences, such as on how the rows were selected."""

    @property
    def means_death(self) -> bool:
        return fold(self.atom) in _DEATH

    @property
    def group(self) -> str:
        """The observed, in words that can follow "among", as "At least 1 day" cannot."""
        if not self.names_the_parts:
            return "the observed"
        plain = self.observed.replace("\n", " ")
        return in_sentence(plain) if _PLURAL.search(fold(plain)) else f"the “{plain}” group"

    def contrast(self, name: str) -> str:
        if not self.names_the_parts:
            return CONTRASTS[name].label()
        observed = in_sentence(self.observed) if CONTRASTS[name].needs_atom else self.group
        return CONTRASTS[name].label(atom=in_sentence(self.atom), observed=observed)

    def contrast_with_unit(self, name: str) -> str:
        return self.contrast(name) + " (percentage points)" * (
            CONTRASTS[name].scale == "probability"
        )

    def column(self, name: str) -> str:
        return self.others.get(name, printable(name))

    def level(self, column: str, value: str) -> str:
        return self.others.get(f"{column}:{value}", printable(value))

    def covariates(self) -> list[str]:
        """The terms of the formula, with their columns' labels and without C()."""

        def labelled(name: re.Match[str]) -> str:
            label = self.others.get(name[1] or name[0])
            return in_sentence(label) if label else name[0]

        terms = (_FACTOR.sub(r"\1", printable(term)) for term in self.trial.covariates)
        return [re.sub(r"`([^`]*)`|[\w.]++(?!\()", labelled, term) for term in terms]


def resolve_labels(
    trial: TrialRecord, given: Mapping[str, str] | None = None, notes: tuple[str, ...] = ()
) -> Labels:
    """The user's labels, and for the others what the data suggest."""
    given = {key: printable_lines(text) for key, text in (given or {}).items()}
    others = {name: printable(text) for name, text in trial.column_labels.items()} | given
    value = format_exactly(trial.atom)
    by_column = trial.observed_name is not None
    atom = given.get("atom", "Died" if trial.died or trial.atom_is_death else None)
    observed = given.get("observed")
    if observed is None and atom is not None:
        observed = "Survivors" if fold(atom) in _DEATH else _the_others(value, by_column)
    titles = {
        "outcome": others.get(
            trial.outcome_name, printable(trial.outcome_label or trial.outcome_name)
        ),
        "atom": atom or ("Not observed" if by_column else f"Atom (outcome = {value})"),
        "observed": observed or "Observed",
        **{role: _arm_title(trial, role, others) for role in ("control", "treated")},
        **given,
    }
    return Labels(
        **{key: titles[key] for key in KEYS},
        trial=trial,
        names_the_parts=bool(observed),
        others=others,
        notes=notes,
    )


def _the_others(atom: str, by_column: bool) -> str:
    if by_column:
        return "Other patients"
    return "Non-zero outcomes" if atom == "0" else f"Outcomes other than {atom}"


def _arm_title(trial: TrialRecord, role: str, others: Mapping[str, str]) -> str:
    labels = {role: arm.label for role, arm in trial.arms.items()}
    if own := others.get(f"{trial.arm_name}:{labels[role]}"):
        return own
    if not trial.other_arm_rows and all(fold(label) in _BARE_CODES for label in labels.values()):
        # An arm that the data call "treated" keeps that name, even if it was chosen as control.
        return labels[role].capitalize() if fold(labels[role]) in labels else role.capitalize()
    try:
        float(labels[role])
    except ValueError:
        return printable(labels[role])
    return f"{others.get(trial.arm_name, printable(trial.arm_name))} {labels[role]}"


def in_sentence(title: str) -> str:
    """A title on one line and without its opening capital, unless it is an abbreviation."""
    title = title.replace("\n", " ")
    return title[:1].lower() + title[1:] if title[1:2].islower() else title

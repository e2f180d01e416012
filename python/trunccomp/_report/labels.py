"""The trial's own words, for tables and figures."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from trunccomp._base.contrasts import CONTRASTS
from trunccomp._base.labels import KEYS
from trunccomp._base.number_format import format_exactly
from trunccomp._base.wording import fold, printable
from trunccomp._report.records import TrialRecord

_DEATH = frozenset({"died", "dead", "death", "deaths", "deceased", "mortality"})
# Codes of an arm that tell a reader less than its role does.
_BARE_CODES = frozenset({"0", "1", "0.0", "1.0", "true", "false", "control", "treated"})


@dataclass(frozen=True)
class Labels:
    """Titles, each ready to show."""

    outcome: str
    atom: str
    observed: str
    control: str
    treated: str
    trial: TrialRecord
    names_the_parts: bool
    """Whether `atom` and `observed` are the trial's words, and not the package's."""

    @property
    def means_death(self) -> bool:
        return fold(self.atom) in _DEATH

    def contrast(self, name: str) -> str:
        if not self.names_the_parts:
            return CONTRASTS[name].label()
        return CONTRASTS[name].label(
            atom=in_sentence(self.atom), observed=in_sentence(self.observed)
        )


def resolve_labels(trial: TrialRecord, given: Mapping[str, str]) -> Labels:
    """The user's labels, and for the others what a summary's record suggests."""
    value = format_exactly(trial.atom)
    by_column = trial.observed_name is not None
    atom = given.get("atom", "Died" if trial.died else None)
    observed = given.get("observed")
    if observed is None and atom is not None:
        observed = "Survivors" if fold(atom) in _DEATH else _the_others(value, by_column)
    titles = {
        "outcome": trial.outcome_label or trial.outcome_name,
        "atom": atom or ("Not observed" if by_column else f"Atom (outcome = {value})"),
        "observed": observed or "Observed",
        **{role: _arm_title(trial, role) for role in ("control", "treated")},
        **given,
    }
    return Labels(
        **{key: printable(titles[key]) for key in KEYS}, trial=trial, names_the_parts=bool(observed)
    )


def _the_others(atom: str, by_column: bool) -> str:
    if by_column:
        return "Other patients"
    return "Non-zero outcomes" if atom == "0" else f"Outcomes other than {atom}"


def _arm_title(trial: TrialRecord, role: str) -> str:
    labels = {role: arm.label for role, arm in trial.arms.items()}
    if all(fold(label) in _BARE_CODES for label in labels.values()):
        # An arm that the data call "treated" keeps that name, even if it was chosen as control.
        return labels[role].capitalize() if fold(labels[role]) in labels else role.capitalize()
    try:
        float(labels[role])
    except ValueError:
        return str(labels[role])
    return f"{trial.arm_name} {labels[role]}"


def in_sentence(title: str) -> str:
    """A title without its opening capital, unless it is an abbreviation such as "ICU death"."""
    return title[:1].lower() + title[1:] if title[1:2].islower() else title

"""The core's reasons for giving no answer, or for caution, in words."""

from __future__ import annotations

from trunccomp import _core
from trunccomp._base.status import warn

Reason = _core.Reason

# A summary reads the same from Python and from the command line.
CALIBRATE = "calibrate() or --calibrate"
_USE_WALD = 'Use its interval of kind="wald"'

# The question has no meaning, which is an error.
_REFUSALS = {
    Reason.no_atom: "With atom=None there is no {}. Ask for mean_diff, or give the atom.",
    Reason.no_profile: f"{{}} has no profile. {_USE_WALD}.",
    Reason.no_profile_with_covariates: (
        f"With covariates, {{}} has no profile. {_USE_WALD}, or fit without covariates."
    ),
    Reason.no_profile_with_lost: f"With lost survivors, {{}} has no profile. {_USE_WALD}.",
    Reason.no_profile_in_pool: 'For a pooled fit, kind must be "wald" or "score".',
    Reason.no_score: f'kind="score" is for atom_risk_diff and atom_risk_ratio. {_USE_WALD}.',
}

# A number is NaN or doubtful, and no flag says why.
REMARKS = {
    Reason.means_not_positive: (
        "{} is NaN, as a ratio has no meaning unless both means are above 0."
    ),
    Reason.means_near_zero: (
        "There is no standard error for {}, as a mean is so near 0 that it is not positive "
        "without one of the clusters."
    ),
    Reason.no_variation: (
        "There is no standard error for {}, and so no Wald interval or test, as an arm has too "
        "few distinct values to estimate one from."
    ),
    Reason.infinite_estimate: (
        "An empty cell makes the estimate 0 or infinite, so Wald's test is NaN. Test "
        "atom_risk_diff, or a contrast that has a profile."
    ),
    Reason.not_converged: "The solver did not converge for {}. What it could not find is NaN.",
    Reason.out_of_reach: (
        "No weighting of the observed values gives the null value, so W is infinite, and a "
        f"p-value of 0 overstates the evidence. Use {CALIBRATE} for a p-value."
    ),
    Reason.assignments_not_converged: (
        "The solver did not converge for {} assignments. They count as at least as extreme as the "
        "data, so the p-value may be too large."
    ),
    Reason.few_events: (
        "Events are few, so the jackknife's interval for {} may be too narrow. Do not rest a claim "
        'of non-inferiority on it, but use kind="score".'
    ),
    Reason.one_assignment: (
        "No stratum holds observed patients of both arms, so no labels can be exchanged and the "
        "means say nothing. Use the strata within which patients were randomised."
    ),
}
NO_REGION = "With atom=None there are no odds, and so no joint region. Use mean_diff's interval."


def heed(reason: _core.Reason, subject: str) -> None:
    """Raise the error or give the warning that the reason calls for, if any."""
    if reason in _REFUSALS:
        raise ValueError(_REFUSALS[reason].format(subject))
    # Outcomes such as changes are often negative, so the lack of a ratio only gets a note.
    if reason in REMARKS and reason is not Reason.means_not_positive:
        warn(REMARKS[reason].format(subject))

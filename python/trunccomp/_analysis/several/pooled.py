"""`pool`: one result from the fits of several imputed data sets."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from trunccomp import _core
from trunccomp._analysis.advice import doubts_about_chi_squared
from trunccomp._analysis.answers import Answers
from trunccomp._analysis.fit_result import Fit
from trunccomp._base.contrasts import CONTRASTS, PARTS, contrast_attribute
from trunccomp._base.reasons import CALIBRATE
from trunccomp._base.status import Status, cause, warn
from trunccomp._base.text.number_format import percentage
from trunccomp._base.text.option_names import option
from trunccomp._base.text.wording import joined, quote
from trunccomp._data.trial import Trial
from trunccomp._report.records import FitReport, PoolingRecord

# What imputations of one trial have in common.
_SHARED: dict[str, Callable[[Fit], object]] = {
    "formula": lambda fit: (fit.trial.outcome_name, fit.trial.arm_name, sorted(fit.trial.terms)),
    "column that tells who was observed": lambda fit: (fit.trial.observed_name, fit.trial.died),
    "method": lambda fit: fit.method,
    "atom": lambda fit: fit.trial.atom if fit.trial.has_atom else None,
    "arms": lambda fit: fit.trial.labels,
    "column of clusters": lambda fit: fit.trial.cluster_name,
    "handling of lost survivors": lambda fit: fit.trial.lost_values or fit.trial.lost is not None,
    "rows": lambda fit: (fit.trial.kept.tobytes(), fit.trial.treated.tobytes()),
}
# Imputations of one trial agree on more than this share of the outcomes. Unrelated data sets do
# not.
_LEAST_UNCHANGED = 0.2
# White, Royston and Wood (2011): about one imputation for each percent of missing information.
_IMPUTATIONS_FOR_ALL_MISSING = 100


@dataclass(frozen=True, eq=False, repr=False)
class PooledFit(Answers):
    """Several imputed data sets as one analysis, from `pool`. Printing it shows its summary.

    It has a `Fit`'s contrasts as attributes, by Rubin's rules: ratios are pooled as logarithms,
    and intervals and tests are Wald's. If events are few, a calibrated pool gives the risks score
    intervals, as a calibrated fit does.

    Attributes
    ----------
    statistic, df, denominator_df, pvalue
        The joint test D1, and the F distribution that it is referred to. If the pool is calibrated
        or has clusters, the statistic is referred to χ² instead, and `denominator_df` is infinite.
    status : Status
        The flags of any of the fits.
    fits : tuple of Fit
    calibrated : bool
        Whether it comes from `calibrate`.
    notes : tuple of str
        Sentences on how the data sets were read.
    """

    statistic: float
    df: int
    denominator_df: float
    pvalue: float
    status: Status
    fits: tuple[Fit, ...]
    calibrated: bool = False
    notes: tuple[str, ...] = field(default=(), compare=False)

    mean_diff = contrast_attribute("mean_diff")
    log_odds_ratio = contrast_attribute("log_odds_ratio")
    odds_ratio = contrast_attribute("odds_ratio")
    combined_diff = contrast_attribute("combined_diff")

    @functools.cached_property
    def _model(self) -> _core.PooledModel:
        return _pooled_model(self.fits, self.calibrated)

    @property
    def trial(self) -> Trial:  # type: ignore[override]
        """The first data set's patients."""
        return self.fits[0].trial

    @property
    def missing_information(self) -> dict[str, float]:
        """For each contrast, the fraction of its information that the missing values cost."""
        return {name: self._model.missing_information(x.in_core) for name, x in CONTRASTS.items()}

    @property
    def log_pvalue(self) -> float:
        """The natural logarithm of `pvalue`, which does not underflow."""
        return self._model.joint_test().log_pvalue

    def calibrate(self) -> PooledFit:
        """Return this pool with tests and intervals that hold their level in small trials.

        It pools each data set's calibrated estimates and small-sample errors, with Barnard and
        Rubin's degrees of freedom. Nothing is resampled. A pool with clusters is returned as it is.

        Examples
        --------
        >>> import trunccomp as tc
        >>> fits = [tc.fit_arrays([0, 0, 1, 2, 6], [0, 3, 5, 6, imputed]) for imputed in (4, 7, 10)]
        >>> tc.pool(fits).calibrate().pvalue > tc.pool(fits).pvalue
        True
        """
        return self if self.trial.cluster is not None else _make_pool(self.fits, True, self.notes)

    def _report(self, level: float, contrasts: Collection[str]) -> FitReport:
        count = len(self.fits)
        flagged = [
            f"In {sum(flag in fit.status for fit in self.fits):,} of {count:,} data sets: "
            + cause(flag)
            for flag in self.status
        ]
        notes = [*self.notes, *flagged, *self._doubts()]
        how = PoolingRecord(count, self.denominator_df, self.missing_information, self.calibrated)
        return self._build_report(
            self.fits, level, contrasts, notes, [*self._advice()], pooling=how
        )

    def _doubts(self) -> Iterator[str]:
        if math.isnan(self.pvalue):
            singly = _core.Contrast.mean_diff, _core.Contrast.atom_risk_diff
            usable = [x.name for x in singly if self._model.wald(x).standard_error > 0]
            remedies = [f" Test {joined(usable)} singly."] if usable else []
            is_plain = not self.calibrated and self.trial.cluster is None
            if (
                is_plain
                and not self.status & ~(Status.ZERO_CELL | Status.NO_ATOMS)
                and len(usable) == 2
            ):
                remedies.append(f" Or use {CALIBRATE}, which allows for few events.")
            yield (
                "The joint p-value is NaN, as pooling needs a finite estimate and standard error "
                f"of each part from every data set.{''.join(remedies)}"
            )
        outcomes = np.array([np.nan_to_num(fit.trial.outcome) for fit in self.fits])
        observed = self.trial.has_value
        unchanged = (outcomes == outcomes[0]).all(axis=0)
        if unchanged.all() and len({fit.statistic.hex() for fit in self.fits}) == 1:
            yield (
                "All the data sets are identical, so the pool allows for no missing information. "
                "Check that these are different imputations."
            )
        if observed.any() and unchanged[observed].mean() < _LEAST_UNCHANGED:
            yield (
                f"Only {percentage(unchanged[observed].mean(), 1)}% of the observed outcomes are "
                "the same in every data set. Check that these are imputations of the same rows, in "
                "one order."
            )

    def _advice(self) -> Iterator[str]:
        is_plain = not self.calibrated and self.trial.cluster is None
        if reasons := is_plain and doubts_about_chi_squared(self.trial, self.fits[0]._model):
            yield (
                f"Pooling rests on a normal approximation, which may be poor, as {reasons}. The "
                f"intervals may be too narrow. Use {CALIBRATE} for small-sample ones."
            )
        fractions = [self.missing_information[part] for part in PARTS]
        most = max((fraction for fraction in fractions if fraction > 0), default=0)
        if (enough := math.ceil(_IMPUTATIONS_FOR_ALL_MISSING * most)) > len(self.fits):
            yield (
                f"With {percentage(most, 1)}% of the information missing, about {enough} "
                "imputations would make the result less dependent on their random draws."
            )

    def __repr__(self) -> str:
        shown = ("pvalue", "mean_diff", "odds_ratio", "combined_diff")
        fields = ", ".join(f"{name}={getattr(self, name)!r}" for name in shown)
        return f"PooledFit({len(self.fits)} imputations, {fields})"


def pool(fits: Iterable[Fit]) -> PooledFit:
    """Combine the fits of several imputed data sets.

    Parameters
    ----------
    fits : iterable of Fit
        At least two plain fits, with the same formula, method, atom, arms and rows.

    Returns
    -------
    PooledFit

    Examples
    --------
    >>> import trunccomp as tc
    >>> control = [0, 0, 1, 2, 6]
    >>> pooled = tc.pool(tc.fit_arrays(control, [0, 3, 5, 6, imputed]) for imputed in (4, 7, 10))
    >>> round(pooled.mean_diff, 6), pooled.missing_information["odds_ratio"]
    (2.25, 0.0)
    """
    return _make_pool(_checked(fits), False, ())


def _pooled_model(fits: Sequence[Fit], calibrated: bool) -> _core.PooledModel:
    models = [fit._model for fit in fits]
    if calibrated:  # Estimates and standard errors need no permutations, so one is planned.
        models = [_core.CalibratedModel(model, None, 1, 0, 1) for model in models]
    return _core.PooledModel(tuple(models))


def _make_pool(fits: tuple[Fit, ...], calibrated: bool, notes: tuple[str, ...]) -> PooledFit:
    model = _pooled_model(fits, calibrated)
    test = model.joint_test()
    joint = test.statistic, test.df, model.denominator_df, test.pvalue, Status(test.status)
    result = PooledFit(*joint, fits, calibrated, notes)
    vars(result)["_model"] = model  # Only an unpickled pool has to compute it again.
    if doubts := list(result._doubts()):
        warn(" ".join(doubts))
    return result


def _checked(fits: Any) -> tuple[Fit, ...]:
    given: Sequence[Any] = [fits]
    if isinstance(fits, Iterable):
        given = list(fits.values() if isinstance(fits, Mapping) else fits)
    for number, fit in enumerate(given, 1):
        if not isinstance(fit, Fit):
            raise TypeError(
                f"pool takes a fit for each imputed data set, not {type(fit).__name__}. For "
                f"stacked data sets, use {option('fit_imputations()')}."
            )
        if fit.calibration is not None:
            raise ValueError("Pool the plain fits, and then call calibrate() on the pool.")
        if Status.MISSING in fit.status:
            raise ValueError(
                f"Data set {number} has missing values, or an empty arm. Pool completed data "
                "sets, and leave the incomplete original out."
            )
        for what, read in _SHARED.items():
            if read(fit) != read(given[0]):
                values = f" ({quote(read(given[0]))} and {quote(read(fit))})"
                raise ValueError(
                    f"Data sets 1 and {number} differ in their {what}"
                    f"{'' if what == 'rows' else values}. Pool one analysis of the same patients, "
                    "in the same order, and leave the incomplete original out."
                )
    if len(given) < 2:
        raise ValueError(
            f"Pooling needs at least two imputed data sets, not {len(given)}. Impute more, or "
            "report the one fit."
        )
    return tuple(given)

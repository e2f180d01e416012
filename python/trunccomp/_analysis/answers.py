"""What a fit and a pool of fits share: the questions about one contrast, and the report.

The core's model answers every question. This module checks the arguments, and turns the core's
reasons into errors, warnings and notes.
"""

from __future__ import annotations

import abc
import contextlib
import functools
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any

from trunccomp import _core
from trunccomp._analysis.advice import advise_on_spread
from trunccomp._analysis.contrast_test import SIDES, Alternative, ContrastTest, check_null
from trunccomp._analysis.describing import (
    describe_contrasts,
    describe_trial,
    jackknife_df,
    trial_remarks,
)
from trunccomp._base.checks import check_choice, check_level
from trunccomp._base.contrasts import (
    CONTRASTS,
    PARTS,
    Contrast,
    ContrastName,
    IntervalKind,
    check_contrast,
    contrast_attribute,
)
from trunccomp._base.execution.remembered import remembered
from trunccomp._base.interval import Interval
from trunccomp._base.reasons import Reason, heed
from trunccomp._base.status import Status
from trunccomp._base.text.wording import merged
from trunccomp._data.trial import Trial
from trunccomp._report.records import FitReport
from trunccomp._report.summaries.summary import Summary


def _check_kind(kind: object) -> _core.Kind | None:
    return None if kind is None else _core.Kind[check_choice(kind, "kind", _core.Kind.__members__)]


class Printed(abc.ABC):
    """A result that prints as its summary."""

    @abc.abstractmethod
    def _report(self, level: float, contrasts: Collection[str]) -> Any:
        """The typed record that every output reads. Only these contrasts' intervals are solved."""

    def summary(self, confidence_level: float = 0.95) -> Summary:
        """Return the arms, the contrasts with their intervals, the tests, and what to mind."""
        return Summary(self._report(check_level(confidence_level), CONTRASTS))

    def __str__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


class Answers(Printed):
    """The base of `Fit` and `PooledFit`, which give it their model, trial and joint test."""

    atom_risk_diff = contrast_attribute("atom_risk_diff")
    atom_risk_ratio = contrast_attribute("atom_risk_ratio")
    mean_ratio = contrast_attribute("mean_ratio")
    combined_ratio = contrast_attribute("combined_ratio")

    if TYPE_CHECKING:

        @functools.cached_property
        def _model(self) -> _core.Model: ...

        trial: Trial
        status: Status

    def estimate(self, contrast: ContrastName) -> float:
        """Return the estimate of a contrast, which is also the attribute of that name."""
        row = check_contrast(contrast)
        return row.from_additive(self._model.estimate(row.in_core))

    def standard_error(self, contrast: ContrastName) -> float:
        """Return the standard error of a contrast, or of its logarithm if it is a ratio.

        Examples
        --------
        >>> import trunccomp as tc
        >>> round(tc.fit_arrays([0, 1, 3], [0, 2, 4]).standard_error("log_odds_ratio") ** 2, 6)
        3.0
        """
        return self._model.wald(check_contrast(contrast).in_core).standard_error

    def confidence_interval(
        self,
        contrast: ContrastName,
        confidence_level: float = 0.95,
        *,
        kind: IntervalKind | None = None,
    ) -> Interval:
        """Return the confidence interval of one contrast.

        Parameters
        ----------
        contrast : str
            The name of any of the attributes from `mean_diff` to `combined_ratio`.
        confidence_level : float
            Between 0 and 1.
        kind : {"profile", "wald", "projected", "score"}, optional
            ``"profile"`` inverts the likelihood ratio. ``"wald"`` is the estimate plus and minus
            a multiple of its standard error, on the log scale for a ratio. ``"projected"`` is
            the profile interval at the joint region's critical value. The default is
            ``"profile"`` for the parts of W, and for the risks without covariates. It is
            ``"wald"`` for the rest, with clusters and in a pool. ``"score"`` inverts Farrington and
            Manning's test of the risks, and is their default with few events, if the fit is
            calibrated or has clusters.

        Returns
        -------
        Interval
            The named tuple ``(low, high)``, NaN if the data cannot inform the contrast.

        Examples
        --------
        >>> import trunccomp as tc
        >>> fit = tc.fit("Y ~ R", tc.example_data())
        >>> low, high = fit.confidence_interval("mean_diff")
        >>> print(f"{low:.3f} to {high:.3f}")
        0.899 to 2.363
        """
        row = check_contrast(contrast)
        answer = self._interval(row, check_level(confidence_level), _check_kind(kind))
        heed(answer.reason, row.name)
        return Interval(*map(row.from_additive, answer.ends))

    def test(
        self,
        contrast: ContrastName,
        null: float | None = None,
        *,
        alternative: Alternative = "two-sided",
        kind: IntervalKind | None = None,
    ) -> ContrastTest:
        """Test one contrast, by inverting its confidence interval.

        Parameters
        ----------
        contrast, kind
            As for `confidence_interval`.
        null : float, optional
            The value under the null hypothesis, such as a margin of non-inferiority. A ratio's is
            a ratio. The default is no effect.
        alternative : {"two-sided", "less", "greater"}
            On which side of `null` the contrast is claimed to lie.

        Returns
        -------
        ContrastTest

        Examples
        --------
        >>> import trunccomp as tc
        >>> fit = tc.fit("Y ~ R", tc.example_data())
        >>> low, high = fit.confidence_interval("mean_diff")
        >>> round(fit.test("mean_diff", low, alternative="greater").pvalue, 6)
        0.025
        """
        row, side = check_contrast(contrast), check_choice(alternative, "alternative", SIDES)
        value = check_null(row, null)
        with self._watched("a test"):
            answer = self._model.test(
                row.in_core, row.to_additive(value), SIDES[side], _check_kind(kind)
            )
        heed(answer.reason, row.name)
        is_bound = answer.reason is Reason.pvalue_is_bound
        numbers = answer.statistic, answer.pvalue
        return ContrastTest(*numbers, row.name, value, side, answer.kind.name, is_bound)

    def closed_test(self) -> dict[str, float]:
        """Return each part's p-value, adjusted so that a claim about either part keeps its level.

        A part is shown to differ only if both the joint test and its own test reject, so its
        adjusted p-value is the larger of those two. The chance of any false claim is then at most
        the significance level.

        Returns
        -------
        dict
            For ``"mean_diff"`` and ``"odds_ratio"``. It is NaN for a part that the joint test
            leaves out.

        Examples
        --------
        >>> import trunccomp as tc
        >>> adjusted = tc.fit("Y ~ R", tc.example_data()).closed_test()
        >>> [part for part, pvalue in adjusted.items() if pvalue <= 0.05]
        ['mean_diff']
        """
        return dict(zip(PARTS, self._model.joint_test().closed_test, strict=True))

    def _interval(
        self, row: Contrast, level: float, kind: _core.Kind | None
    ) -> _core.IntervalAnswer:
        chosen = kind or self._model.default_kind(row.in_core, level)
        if self._model.refusal(row.in_core, chosen) is Reason.none:
            self._require_resolved(level, chosen)

        def solve() -> _core.IntervalAnswer:
            with self._watched("an interval"):
                return self._model.interval(row.in_core, level, chosen)

        return remembered(self._model, (row.in_core, level, chosen), solve)

    def _require_resolved(self, level: float, kind: _core.Kind) -> None:
        """Raise ValueError if a calibration has too few resamples for such an interval."""
        return

    def _watched(self, what: str) -> contextlib.AbstractContextManager[None]:
        """Show a progress bar while a question takes long."""
        return contextlib.nullcontext()

    def _build_report(
        self,
        fits: Sequence[Any],
        level: float,
        contrasts: Collection[str],
        notes: Sequence[str],
        advice: Sequence[str],
        **own: Any,
    ) -> FitReport:
        """`fits` are those of the data sets, and `own` the fields that only this class has."""
        status, model = self.status, self._model
        answers = {name: self._interval(CONTRASTS[name], level, None) for name in contrasts}
        rows, unanswered = describe_contrasts(model, answers)
        joint = model.joint_test()
        named = {f"Data set {number}": fit for number, fit in enumerate(fits, 1)}
        return FitReport(
            trunccomp_version=_core.version,
            confidence_level=level,
            method=fits[0].method,
            trial=describe_trial([fit.trial for fit in fits], Status.MISSING not in status),
            status=int(status),
            flags=tuple(str(flag.name) for flag in status),
            **{name: getattr(self, name) for name in ("statistic", "pvalue", "log_pvalue", "df")},
            contrasts=rows,
            own_pvalues=dict(zip(PARTS, joint.own_pvalues, strict=True)),
            closed_test=self.closed_test(),
            risks_stand_in=joint.odds_part is _core.Contrast.atom_risk_diff,
            cluster_df=jackknife_df(self.trial, model, contrasts),
            notes=(
                *notes,
                *trial_remarks(self.trial, model),
                *unanswered,
                *merged({name: fit._notes_on_data() for name, fit in named.items()}),
            ),
            advice=(*advice, *merged({k: advise_on_spread(fit) for k, fit in named.items()})),
            **own,
        )

    def __getstate__(self) -> dict[str, Any]:
        # The core's model cannot be copied, so each copy of a result builds its own.
        return {name: value for name, value in vars(self).items() if name != "_model"}

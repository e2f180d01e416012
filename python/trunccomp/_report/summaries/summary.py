"""`Summary`: a report as text, HTML, a frame or the JSON format.

`page` and `several_fits` lay a report out in tables and paragraphs, and `text_page` and `html_page`
render that page.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from trunccomp._base.contrasts import PAPER_CONTRASTS, check_contrasts
from trunccomp._report.record_json import report_from_json, to_json
from trunccomp._report.records import ArmsReport, FitReport, Report
from trunccomp._report.summaries.html_page import render_html
from trunccomp._report.summaries.page import Page, lay_out
from trunccomp._report.summaries.several_fits import lay_out_arms, lay_out_subgroups
from trunccomp._report.summaries.text_page import render_text

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """The result of any `summary()`. It prints as text, and shows as HTML in a notebook."""

    _report: Report

    def to_dict(self) -> dict[str, Any]:
        """Return the whole summary as new dicts and lists of numbers and text.

        The fit's fields are at the top level. ``trunccomp analyze --json`` prints the same.

        Examples
        --------
        >>> import trunccomp as tc
        >>> result = tc.fit_arrays([0, 0, 1, 2, 6], [0, 3, 5, 6, 8]).summary().to_dict()
        >>> result["df"], result["flags"], result["higher_arm"]["mean_diff"]
        (2, [], 'treated')
        """
        return dict(to_json(self._report))

    def to_frame(self, contrasts: Sequence[str] | None = None) -> pd.DataFrame:
        """Return a row for each contrast, with its estimate and interval.

        The default `contrasts` are the paper's four. For several arms or subgroups, the index has
        a first level for those.

        Examples
        --------
        >>> import trunccomp as tc
        >>> frame = tc.fit_arrays([0, 0, 1, 2, 6], [0, 3, 5, 6, 8]).summary().to_frame()
        >>> list(frame.index)
        ['mean_diff', 'log_odds_ratio', 'odds_ratio', 'combined_diff']
        >>> list(frame.columns)
        ['estimate', 'low', 'high', 'confidence_level', 'kind']
        """
        import pandas as pd

        names = check_contrasts(contrasts, PAPER_CONTRASTS)

        def frame(fit: FitReport) -> pd.DataFrame:
            if unknown := [name for name in names if name not in fit.contrasts]:
                raise ValueError(f"This stored summary has no {unknown[0]}. Make it anew.")
            rows = [fit.contrasts[name] for name in names]
            return pd.DataFrame(
                [(*row.numbers, fit.confidence_level, row.kind) for row in rows],
                index=pd.Index(names, name="contrast"),
                columns=["estimate", "low", "high", "confidence_level", "kind"],
            )

        if isinstance(self._report, FitReport):
            return frame(self._report)
        return pd.concat({title: frame(fit) for title, fit in self._report.fits.items()})

    def _page(self) -> Page:
        if isinstance(report := self._report, FitReport):
            return lay_out(report)
        return lay_out_arms(report) if isinstance(report, ArmsReport) else lay_out_subgroups(report)

    def __getstate__(self) -> dict[str, Any]:
        # A pickle holds the JSON format, which every later version reads.
        return {"_record": self.to_dict()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self)["_report"] = report_from_json(state["_record"])

    def __repr__(self) -> str:
        return render_text(self._page())

    def _repr_html_(self) -> str:
        return render_html(self._page())

"""`Summary`: a record of plain data, which is also the JSON format, and its renderings.

`page` and `several` lay a record out in tables and paragraphs. `text` and `markup` render a page.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from trunccomp._base.contrasts import PAPER_CONTRASTS, check_contrasts
from trunccomp._report.html_page import render_html
from trunccomp._report.page import Page, Record, lay_out
from trunccomp._report.several_fits import lay_out_arms, lay_out_subgroups
from trunccomp._report.text_page import render_text

if TYPE_CHECKING:
    import pandas as pd

_PAGES = {"arms": lay_out_arms, "subgroups": lay_out_subgroups}


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """The result of any `summary()`. It prints as text, and shows as HTML in a notebook."""

    _record: Record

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
        return copy.deepcopy(self._record)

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

        def frame(record: Record) -> pd.DataFrame:
            if unknown := [name for name in names if name not in record["intervals"]]:
                raise ValueError(f"This stored summary has no {unknown[0]}. Make it anew.")
            level, kinds = record["confidence_level"], record["interval_kinds"]
            return pd.DataFrame(
                [(record[name], *record["intervals"][name], level, kinds[name]) for name in names],
                index=pd.Index(names, name="contrast"),
                columns=["estimate", "low", "high", "confidence_level", "kind"],
            )

        if "fits" in self._record:
            fits: dict[str, Record] = self._record["fits"]
            return pd.concat({title: frame(fit) for title, fit in fits.items()})
        return frame(self._record)

    def _page(self) -> Page:
        return _PAGES.get(self._record["analysis"], lay_out)(self._record)

    def __repr__(self) -> str:
        return render_text(self._page())

    def _repr_html_(self) -> str:
        return render_html(self._page())

"""A fit's summary.

`record` gathers the numbers and sentences into plain data, which is also the JSON format. `page`
lays a record out in tables and paragraphs, and `text` and `markup` render a page.
"""

from __future__ import annotations

import copy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from trunccomp._base.contrasts import PAPER_CONTRASTS
from trunccomp._report.markup import render_html
from trunccomp._report.page import Record, lay_out
from trunccomp._report.text import render_text

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """The result of `Fit.summary`. It prints as text, and shows as HTML in a notebook."""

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

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each contrast, with its estimate and interval.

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

        record = self._record
        intervals = {name: record["intervals"][name] for name in PAPER_CONTRASTS}
        return pd.DataFrame(
            [
                (record[name], *ends, record["confidence_level"], record["interval_kinds"][name])
                for name, ends in intervals.items()
            ],
            index=pd.Index(list(intervals), name="contrast"),
            columns=["estimate", "low", "high", "confidence_level", "kind"],
        )

    def __repr__(self) -> str:
        return render_text(lay_out(self._record))

    def _repr_html_(self) -> str:
        return render_html(lay_out(self._record))

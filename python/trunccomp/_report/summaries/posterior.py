"""The record of a posterior, as text."""

from __future__ import annotations

import math
import textwrap

from trunccomp._base.contrasts import CONTRASTS
from trunccomp._base.text.number_format import format_level, journal_interval, journal_number
from trunccomp._report.grid import Grid, grid_text
from trunccomp._report.labels import Labels
from trunccomp._report.records import PosteriorReport

_WIDTH = 88


def posterior_text(report: PosteriorReport, labels: Labels) -> str:
    draws, seed = report.n_draws, report.seed
    title = f"Posterior from {draws:,} draws of the Bayesian bootstrap"
    level = format_level(report.confidence_level)
    rows: list[tuple[str, ...]] = [
        (
            labels.contrast(name),
            journal_interval(row.median, *row.interval, ratio=CONTRASTS[name].is_ratio),
            probability_text(row.probability_above, draws),
        )
        for name, row in report.contrasts.items()
        if CONTRASTS[name].scale != "log"
    ]
    header = ("", f"Median ({level} credible interval)", "P(treated higher)")
    lines = [title if seed is None else f"{title} (seed {seed})", ""]
    lines += grid_text(Grid(header, rows, (False, True, True)))
    for note in report.notes:
        lines += ["", *textwrap.wrap(note, _WIDTH)]
    return "\n".join(lines)


def probability_text(share: float, draws: int) -> str:
    """Never 0 or 1, which no number of draws can show."""
    if math.isnan(share):
        return ""
    least = math.ceil(1000 / draws) / 1000
    if share < least:
        return f"<{least:.3f}"
    return f">{1 - least:.3f}" if share > 1 - least else journal_number(share, 3)

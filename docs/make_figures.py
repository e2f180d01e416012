"""Draws the manual's two figures again, beside this script."""

import warnings
from pathlib import Path

import trunccomp as tc

DOCS = Path(__file__).parent

if __name__ == "__main__":
    fit = tc.fit("Y ~ R", tc.example_data())
    labels = {"outcome": "Quality of life", "atom": "Died", "control": "Placebo", "treated": "Drug"}
    tc.plot.save(tc.plot.overview(fit, labels=labels), DOCS / "example.png")

    # A few of the smallest simulated trials have too few survivors, as the paper's did.
    warnings.simplefilter("ignore", tc.DegenerateDataWarning)
    curves = tc.read_study(DOCS.parent / "examples" / "paper_table1.toml").run()
    tc.plot.save(tc.plot.study(curves), DOCS / "figure3.png")

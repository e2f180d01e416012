import numpy as np
import pytest
from numpy.testing import assert_allclose

import trunccomp as tc
from trunccomp._base.contrasts import CONTRASTS


def table(ax):
    """The rows of cells from the headings down, and the notes."""
    *cells, _, _, notes = ax.texts  # Two texts say which arm each side puts higher.
    rows = {}
    for cell in cells:
        rows.setdefault(cell.xy[1], []).append(cell.get_text())
    return list(rows.values()), notes.get_text()


def drawn(ax, label):
    return np.array([line.get_xydata() for line in ax.lines if line.get_label() == label])


@pytest.fixture
def fits(arms, fit):
    return {"Men": fit, "$Women$": tc.fit_arrays(arms[0][:30], arms[1][:20])}


@pytest.mark.parametrize("contrast", CONTRASTS)
def test_marks_and_figures_are_the_fits(ax, fits, contrast):
    tc.plot.forest(fits, contrast, confidence_level=0.9, ax=ax)
    ends = [fit.confidence_interval(contrast, 0.9) for fit in fits.values()]
    estimates = [getattr(fit, contrast) for fit in fits.values()]
    is_ratio = contrast.endswith("ratio") and not contrast.startswith("log")
    assert_allclose(drawn(ax, f"_{contrast}")[..., 0], ends)
    assert_allclose(drawn(ax, f"_{contrast}_estimate")[:, 0, 0], estimates)
    assert_allclose(drawn(ax, "_no_effect")[..., 0], is_ratio)
    assert ax.get_xlim()[0] < is_ratio < ax.get_xlim()[1]
    assert ax.get_xscale() == ("log" if is_ratio else "linear")
    (heading, *rows), _ = table(ax)
    n = "n" if contrast.startswith(("mean", "combined")) else "n/N"
    assert heading == ["", f"Control\n{n}", f"Treated\n{n}", "Estimate (90% CI)"]
    assert [row[0] for row in rows] == list(fits)
    assert [cell.xy[1] for cell in ax.texts[1:3]] == list(drawn(ax, f"_{contrast}")[:, 0, 1])
    for row, estimate, interval in zip(rows, estimates, ends, strict=True):
        shown = row[3].translate(str.maketrans("−", "-", "()to")).split()
        decimals = len(shown[0].partition(".")[2])
        expected = np.array([estimate, *interval]) * (100 if contrast == "atom_risk_diff" else 1)
        assert_allclose(np.array(shown, float), expected, atol=0.5001 / 10**decimals)


@pytest.mark.parametrize(
    ("contrast", "lost", "counts", "note"),
    [
        ("atom_risk_ratio", "keep", ["3/7", "1/5"], "n/N: died / all patients."),
        ("odds_ratio", "keep", ["4/7", "4/5"], "n/N: survivors / all patients."),
        ("mean_diff", "keep", ["3", "4"], "n: survivors with a value."),
        ("mean_ratio", (1, 9), ["4", "4"], "n: survivors with a value."),
        ("combined_diff", "keep", ["7", "5"], "n: all patients."),
    ],
)
def test_the_counts_are_those_that_the_contrast_compares(ax, contrast, lost, counts, note):
    days = np.array([0, 0, 0, 3, 4, 6, np.nan, 0, 5, 7, 8, 8])
    data = {"Days": days, "arm": np.arange(12) > 6, "died": days == 0}
    tc.plot.forest(tc.fit("Days ~ arm", data, died="died", lost=lost), contrast, ax=ax)
    (_, row), notes = table(ax)
    assert row[:3] == ["Days", *counts]
    assert notes.splitlines()[0] == note


def test_each_assumption_about_the_lost_names_its_row(ax):
    data = tc.example_data().assign(died=lambda frame: frame.Y == 0)
    data.loc[data.index[~data.died][[0, -1]], "Y"] = np.nan
    cases = {"Kept": "keep", "Best": (1, 9), "Worst": (9, 1)}
    fits = {title: tc.fit("Y ~ R", data, died="died", lost=lost) for title, lost in cases.items()}
    notes = " ".join(table(tc.plot.forest(fits, ax=ax))[1].split())
    for title, claim in zip(
        cases, ("assumed", "given the value 1", "given the value 9"), strict=True
    ):
        assert f"{title}: Those lost to follow-up are {claim}" in notes


def test_the_clusters_of_one_comparison_are_called_so(ax, data):
    data["ward"] = np.arange(240) // 16
    arms = tc.fit_arms("y ~ site", data, control="east", cluster="ward")
    assert "Allowing for 10 clusters per comparison." in table(tc.plot.forest(arms, ax=ax))[1]


def test_an_unbounded_end_is_an_arrow_and_a_missing_estimate_is_said(ax, fit, degenerate_fit):
    fits = {
        "ordinary": fit,
        "open": degenerate_fit([0, 0, 0, 1, 3, 5], [2, 3, 4, 6]),
        "no atoms": degenerate_fit([1, 3, 5], [2, 3, 4, 6]),
        "missing": degenerate_fit([0, 1, np.nan], [0, 2, 3], nan_policy="propagate"),
    }
    tc.plot.forest(fits, "odds_ratio", ax=ax)
    (arrow,) = (line for line in ax.lines if line.get_marker() in "<>")
    low = fits["open"].confidence_interval("odds_ratio").low
    assert_allclose(drawn(ax, "_odds_ratio")[1:, :, 0], [[low, ax.get_xlim()[1]]])
    assert (arrow.get_marker(), arrow.get_xydata()[0, 0]) == (">", ax.get_xlim()[1])
    figures = [row[3] for row in table(ax)[0][2:]]
    assert figures[0].endswith(" to ∞)")
    assert figures[1:] == ["Not estimable"] * 2


def test_one_wild_interval_is_cut(ax, fit):
    wild = tc.fit_arrays([0, 1, 500], [0, 2, 501])
    tc.plot.forest({"a": fit, "b": fit, "c": wild}, ax=ax)
    assert np.ptp(ax.get_xlim()) < 10
    assert [line.get_marker() for line in ax.lines if line.get_marker() in "<>"] == ["<", ">"]


def test_rows_that_differ_get_general_words_and_their_own_notes(ax):
    data = tc.example_data().assign(age=np.arange(50) % 7, Z=lambda frame: 2 * frame.Y)
    data["drug"] = np.where(data.R, "drug", "placebo")
    fits = {"Plain": tc.fit("Y ~ drug", data), "Other": tc.fit("Z ~ R + age", data)}
    tc.plot.forest(fits, ax=ax)
    assert ax.get_xlabel().splitlines()[1] == "Treated − Control"
    assert table(ax)[1].endswith("Other: Adjusted for age.")


@pytest.mark.parametrize("rows", [2, 30])
def test_it_is_legible_in_its_own_figure_and_in_any_other(ax, fit, assert_legible, rows):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    fits = {f"Site {site}" + " with a long name" * (site % 5): fit for site in range(rows)}
    own = tc.plot.forest(fits, "odds_ratio")
    pyplot.close(own.figure)
    assert {text.get_fontsize() for text in own.texts} == {10}
    assert_legible(own.figure)
    ax.figure.set_dpi(200)
    assert_legible(tc.plot.forest(fits, ax=ax).figure)


def test_a_risk_difference_reads_in_percentage_points(ax, fit):
    tc.plot.forest(fit, "atom_risk_diff", ax=ax)
    labels = [float(label.get_text().replace("−", "-")) for label in ax.get_xticklabels()]
    assert_allclose(labels, 100 * ax.get_xticks())
    assert ax.get_xlabel().endswith("(percentage points)")


@pytest.fixture
def data():
    rng = np.random.default_rng(4)
    arm, site = np.arange(240) % 2, np.repeat(["north", "east", "south"], 80)
    y = np.where(rng.random(240) < 0.7, rng.normal(5 + 0.3 * arm, 1), 0)
    return {"y": y, "arm": arm, "site": site}


@pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")
def test_subgroups_keep_their_order_and_show_heterogeneity(ax, data, written, assert_legible):
    data["arm"][data["site"] == "north"] = 0
    groups = tc.fit_subgroups("y ~ arm", data, by="site")
    tc.plot.forest(groups, "odds_ratio", ax=ax)
    rows, notes = table(ax)
    assert [row[0] for row in rows] == ["site", *groups.levels]
    assert ["north", "", "", "Not estimable"] in rows
    assert f"Heterogeneity: P = {groups.heterogeneity('odds_ratio').pvalue:.3f}." in notes
    assert f"site north: {groups.not_estimable['north']}" in notes.replace("\n", " ")

    figure = tc.plot.overview(groups)
    assert_legible(figure)
    shown = " ".join(text.get_text() for text in written(figure))
    for contrast in ("mean_diff", "odds_ratio", None):
        assert f"P = {groups.heterogeneity(contrast).pvalue:.3f}" in shown


def test_arms_show_holms_pvalues(ax, data):
    arms = tc.fit_arms("y ~ site", data, control="east")
    (heading, *rows), _ = table(tc.plot.forest(arms, ax=ax))
    assert heading == ["site", "east\nn", "Treated\nn", "Estimate (95% CI)", "Joint P (Holm)"]
    assert {row[0]: float(row[4].lstrip(">")) for row in rows} == pytest.approx(
        arms.adjusted_pvalues, abs=0.0011
    )


def test_a_pooled_fit_has_mean_counts(ax, written, assert_legible):
    pooled = tc.pool([tc.fit_arrays([0, 0, 3, 4, 6], [0, y, 4, 8, 9]) for y in (0, 5)])
    (_, row), notes = table(tc.plot.forest(pooled, ax=ax))
    assert row[1:3] == ["3", "3.5"]
    assert "Pooled over 2 imputations" in notes
    assert_allclose(drawn(ax, "_mean_diff")[0, :, 0], pooled.confidence_interval("mean_diff"))

    figure = tc.plot.overview(pooled)
    assert_legible(figure)
    assert f"Joint test: P = {pooled.pvalue:.3f}" in [text.get_text() for text in written(figure)]

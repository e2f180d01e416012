"""With atom=None, nothing that needs an atom is computed or shown."""

import pytest

import trunccomp as tc

CONTROL, TREATED = [0, 1, 3, 5, 6, 8, 9, 12], [0, 2, 4, 7, 11, 13, 14, 18]


def test_the_odds_and_risks_are_refused():
    fit = tc.fit_arrays(CONTROL, TREATED, atom=None)
    with pytest.raises(ValueError, match="atom=None there is no atom_risk_diff"):
        fit.confidence_interval("atom_risk_diff")
    with pytest.raises(ValueError, match="atom=None there is no odds_ratio"):
        fit.test("odds_ratio")
    with pytest.raises(ValueError, match="atom=None there are no odds"):
        tc.splrt(CONTROL, TREATED, atom=None, null=(0, 5))


def test_the_summary_and_the_figure_show_only_the_means():
    fit = tc.fit_arrays(CONTROL, TREATED, atom=None)
    assert "odds" not in str(fit).lower()
    figure = tc.plot.overview(fit)
    assert not any(ax.child_axes for ax in figure.axes)
    assert len(figure.axes[-1].texts) == 1


def test_nothing_speaks_of_the_odds_or_the_atom():
    data = {"y": CONTROL + TREATED, "arm": [0] * 8 + [1] * 8, "sex": [0, 1] * 8}
    with pytest.raises(ValueError, match="atom=None there is no odds_ratio"):
        tc.fit("y ~ arm", data, atom=None).profile("odds_ratio", 2)
    groups = tc.fit_subgroups("y ~ arm", data, "sex", atom=None)
    assert groups.heterogeneity() == groups.heterogeneity("mean_diff")
    assert not groups.heterogeneity().notes
    assert "odds" not in (str(groups) + str(tc.table(groups))).lower()
    with pytest.raises(ValueError, match="atom=None there is no odds_ratio"):
        groups.heterogeneity("odds_ratio")
    with pytest.raises(ValueError, match="'y' is missing") as caught:
        tc.fit("y ~ arm", data | {"y": [None, *data["y"][1:]]}, atom=None)
    assert "atom" not in str(caught.value)


def test_a_table_has_no_row_for_the_atom_or_for_all_patients():
    fit = tc.fit_arrays(CONTROL, TREATED, atom=None)
    assert tc.table(fit).to_frame().iloc[:, 0].tolist() == [
        "Patients, n",
        "Observed, mean (SD)",
        "Observed, median (IQR)",
        "Mean difference among observed",
        "Joint test, P value",
    ]


def test_a_fit_with_an_atom_lends_no_rows_to_one_without():
    fits = {"A": tc.fit_arrays(CONTROL, TREATED, atom=None), "B": tc.fit_arrays(CONTROL, TREATED)}
    both, alone = (tc.table(x, posterior=300, rng=1) for x in (fits, fits["A"]))
    rows = both.to_frame().iloc[:, 0].tolist()
    assert rows[1 : rows.index("B")] == alone.to_frame().iloc[:, 0].tolist()
    assert "Atom (outcome = 0), n (%)" in rows
    assert str(both).count("Posterior odds ratio") == 1

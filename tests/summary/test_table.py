"""The journal's table: its numbers, its words, and its files."""

import csv
import html
import math
import pickle
import re
import shutil
import subprocess

import docx
import numpy as np
import pytest

import trunccomp as tc
from samples import arms
from trunccomp._base.text.number_format import journal_interval, journal_pvalue

DATA = {
    "days": [0, 1, 3, 8, 13, 5, math.nan, 0, 0, 0, 11, 12, 19, 7],
    "group": ["placebo"] * 7 + ["drug"] * 7,
    "age": [61, 72, 55, 49, 80, 66, 71, 58, 63, 77, 52, 69, 60, 70],
}
HOSTILE = r"=1+1 <b>&amp; $x_1^2$ 50% #1 {\input} ~[a](b) | *c* -- `d`"


@pytest.fixture
def fit():
    return tc.fit("days ~ group", DATA, nan_policy="omit")


def cells(table):
    return {title: rest for title, *rest in table.to_frame().to_numpy().tolist()}


def test_the_rows(fit):
    table = tc.table(fit, labels={"atom": "Died", "outcome": "Days"}, digits=2)
    assert list(table.to_frame()) == ["Days", "placebo", "drug", "drug vs placebo (95% CI)"]

    def contrast(name, scale=1):
        numbers = scale * np.array([getattr(fit, name), *fit.confidence_interval(name)])
        return ["", "", "{:.2f} ({:.2f} to {:.2f})".format(*numbers)]

    assert cells(table) == {
        "Patients, n": ["6", "7", ""],
        "Died, n (%)": ["1 (16.7)", "3 (42.9)", ""],
        "Survivors, mean (SD)": ["6.00 (4.69)", "12.25 (4.99)", ""],
        "Survivors, median (IQR)": ["5.00 (3.00 to 8.00)", "11.50 (10.00 to 13.75)", ""],
        "All patients, mean (SD)": ["5.00 (4.86)", "7.00 (7.44)", ""],
        "All patients, median (IQR)": ["4.00 (1.50 to 7.25)", "7.00 (0.00 to 11.50)", ""],
        "Mean difference among survivors": contrast("mean_diff"),
        "Risk difference, died (percentage points)": contrast("atom_risk_diff", 100),
        "Odds ratio, survivors vs died": contrast("odds_ratio"),
        "Mean difference, all patients": contrast("combined_diff"),
        "Joint test, P value": ["", "", f"{fit.pvalue:.3f}"],
    }


def test_the_footnote_tells_how_the_numbers_were_made():
    fit = tc.fit("days ~ group + age", DATA, method="lrt", nan_policy="omit").calibrate(99, rng=4)
    note = tc.table(fit, confidence_level=0.8).footnote
    for phrase in ("normal likelihood", "adjusted for age", "99 at random, seed 4", "(placebo, 1)"):
        assert phrase in note


def test_several_outcomes_share_what_they_can(fit):
    adjusted = tc.fit("days ~ group + age", DATA, nan_policy="omit")
    table = tc.table({"Crude": fit, "Adjusted": adjusted}, contrasts=["mean_ratio"])
    assert table.to_frame().iloc[[0, 9], 0].tolist() == ["Crude", "Adjusted"]
    assert table.footnote.count("Jensen") == 1
    assert "Crude [a]\n" in str(table)
    assert "Adjusted [b]\n" in str(table)
    assert "\n[a] No covariates" in str(table)
    assert "\n[b] Comparisons and P values are adjusted for age" in str(table)
    assert str(pickle.loads(pickle.dumps(table))) == str(table)


def test_arms_that_differ_between_sections_are_named_in_each(fit):
    swapped = tc.fit("days ~ group", DATA, control="drug", nan_policy="omit")
    frame = tc.table({"One": fit, "Other": swapped}).to_frame()
    assert list(frame)[1:3] == ["Control", "Treated"]
    assert frame[frame.iloc[:, 0] == "Arm"]["Control"].tolist() == ["placebo", "drug"]


@pytest.mark.parametrize(
    ("numbers", "options", "text"),
    [
        ((4.189, 1.262, 6.998), {}, "4.2 (1.3 to 7.0)"),
        ((1794.3, 479.2, 3109.5), {}, "1,794 (479 to 3,110)"),
        ((0.0123, -0.00456, 0.0291), {}, "0.012 (-0.005 to 0.029)"),
        ((-0.01, -3.0, 3.0), {}, "0.0 (-3.0 to 3.0)"),
        ((2.5, 0.04, 5.0), {}, "2.50 (0.04 to 5.00)"),
        ((2.5, 0.0004, 5.0), {}, "2.5 (0.0004 to 5.0)"),
        ((0.994, 0.567, 1.742), {"ratio": True}, "0.99 (0.57 to 1.74)"),
        ((1.5, 1.004, 2.3), {"ratio": True}, "1.500 (1.004 to 2.300)"),
        ((0.05, 0.0023, 0.9), {"ratio": True}, "0.0500 (0.0023 to 0.9000)"),
        ((math.inf, 2.345, math.inf), {"ratio": True}, "∞ (2.35 to ∞)"),
        ((3.25, math.nan, math.nan), {}, "3.3 (NE)"),
        ((math.nan,) * 3, {}, "NE"),
        ((4e-30, 1e-30, 7e-30), {}, "4.0e-30 (1.0e-30 to 7.0e-30)"),
    ],
)
def test_rounding(numbers, options, text):
    assert journal_interval(*numbers, **options) == text


def test_pvalues():
    found = [journal_pvalue(p) for p in (0.0206, 0.00099, 0, 0.0496, 0.05, 0.5, 1, math.nan)]
    assert found == ["0.021", "<0.001", "<0.001", "0.0496", "0.050", "0.500", ">0.999", "NE"]
    assert journal_pvalue(0.0121, bound=True) == "≤0.013"


@pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")
@pytest.mark.parametrize("treated", [[0, 0, 0], [4], [7, 8, 9], [math.nan, 1], [0, -1, -3]])
def test_degenerate_data_make_a_table_in_plain_characters(treated):
    fit = tc.fit_arrays([0, 1, 2, 3], treated, nan_policy="propagate")
    text = str(tc.table(fit, contrasts=["mean_diff", "odds_ratio", "mean_ratio"]))
    assert text.isascii()
    assert "nan" not in text.lower()


@pytest.fixture
def hostile(fit):
    return tc.table({HOSTILE: fit}, labels={"control": HOSTILE, "atom": "Died\x1b"})


def test_word_gets_a_real_table(hostile, tmp_path):
    hostile.save(tmp_path / "table.docx")
    document = docx.Document(tmp_path / "table.docx")
    found = [[cell.text.replace("−", "-") for cell in row.cells] for row in document.tables[0].rows]
    assert (found[0][1], found[1][0]) == (f"{HOSTILE}\n(n = 6)", HOSTILE)
    survivors = "5 (83.3)", "4 (57.1)"
    cells = hostile.to_frame().to_numpy()[2:, 1:]
    assert {cell for row in found[2:] for cell in row[1:]} == {*cells.flat, *survivors}
    assert document.paragraphs[-1].text == hostile.footnote


def test_text_stays_text_in_html_markdown_and_csv(hostile, tmp_path):
    for suffix in ("html", "md", "csv"):
        hostile.save(tmp_path / f"table.{suffix}")
    page = (tmp_path / "table.html").read_text("utf-8")
    assert html.escape(HOSTILE) in page
    assert "<b>" not in page + hostile._repr_html_()
    header = (tmp_path / "table.md").read_text("utf-8").splitlines()[0]
    assert HOSTILE in re.sub(r"\\(.)", r"\1", header)
    assert not re.search(r"[<&$*`\[]", re.sub(r"\\.|<br>", "", header))
    with (tmp_path / "table.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    assert rows[1][0] == f"'{HOSTILE}"
    assert not any(cell.startswith(tuple("=+-@")) for row in rows for cell in row)


def test_text_stays_text_in_latex(hostile, tmp_path):
    hostile.save(tmp_path / "table.tex")
    source = (tmp_path / "table.tex").read_text("utf-8")
    assert r"\$x\_1\textasciicircum{}2\$ 50\% \#1 \{\textbackslash{}input\}" in source
    if shutil.which("pdflatex"):
        document = r"\documentclass{article}\begin{document}\input{table}\end{document}"
        command = ["pdflatex", "-halt-on-error", document]
        subprocess.run(command, cwd=tmp_path, capture_output=True, check=True, input=b"")


def test_mistakes(fit, tmp_path):
    for options, message in [
        ({"labels": {"death": "Died"}}, "no label 'death'"),
        ({"labels": {"atom": 0}}, "must be text"),
        ({"contrasts": ["risk"]}, "atom_risk_diff"),
        ({"digits": -1}, "digits"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            tc.table(fit, **options)
    with pytest.raises(TypeError, match="dict from titles"):
        tc.table([fit])
    with pytest.raises(ValueError, match="empty"):
        tc.table({})
    with pytest.raises(ValueError, match=r"\.docx"):
        tc.table(fit).save(tmp_path / "table.pdf")
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")
def test_an_infinite_statistic_gives_a_report_no_pvalue():
    fit = tc.fit_arrays([0, 1, 2, 3], [0, 0, 7, 8, 9])
    assert cells(tc.table(fit))["Joint test, P value"][2] == "NE"
    assert "gives no P value" in tc.table(fit).footnote
    texts = tc.plot.overview(fit).findobj(lambda artist: hasattr(artist, "get_text"))
    assert any("Joint test: not estimable" in text.get_text() for text in texts)


@pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")
def test_a_long_tail_does_not_coarsen_the_quartiles():
    fit = tc.fit_arrays([0, 0.4, 0.4, 16, 50, 126, 900], [0, 20, 60, 100, 700, 30000])
    found = cells(tc.table(fit))
    assert found["Observed, median (IQR)"][0] == "33 (4 to 107)"
    assert found["All patients, median (IQR)"][0] == "16.0 (0.4 to 88.0)"


@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="no LaTeX")
@pytest.mark.parametrize("options", ["10pt", "12pt"])
@pytest.mark.parametrize(
    ("sites", "name", "unit"), [(14, "", 1), (4, " north" * 15, 1), (3, "", 1e11)]
)
def test_a_long_latex_table_keeps_every_row(tmp_path, options, sites, name, unit):
    rows = np.arange(60 * sites)
    data = {"y": (rows % 7 > 1) * (5 + np.sin(rows)) * unit, "arm": rows % 2}
    data["site"] = [f"Site{row // 60}x{name}" for row in rows]
    tc.table(tc.fit_subgroups("y ~ arm", data, "site")).save(tmp_path / "table.tex")
    text = r"\begin{document}Before.\input{table}After.\end{document}"
    (tmp_path / "paper.tex").write_text(rf"\documentclass[{options}]{{article}}{text}")
    for command in (["pdflatex", "-halt-on-error", "paper"], ["pdftotext", "paper.pdf"]):
        subprocess.run(command, cwd=tmp_path, capture_output=True, check=True, input=b"")
    assert not re.search(
        r"Overfull \\vbox|too large", (tmp_path / "paper.log").read_text("latin-1")
    )
    pages = [
        page for page in (tmp_path / "paper.txt").read_text("utf-8").split("\f") if "Site" in page
    ]
    assert len(re.findall(r"Site\d+x", "".join(pages))) == 5 * sites
    assert [page.count("(95% CI)") for page in pages] == [1] * len(pages)


def test_a_short_latex_table_is_a_float_and_a_long_one_is_set_row_by_row(fit, tmp_path):
    for fits, floats, rows in ((fit, 1, 0), (dict.fromkeys("abcdef", fit), 0, 6 * 9)):
        tc.table(fits).save(tmp_path / "table.tex")
        source = (tmp_path / "table.tex").read_text("utf-8")
        assert (source.count(r"\begin{table}"), source.count("\\tablerow{")) == (floats, rows)


def test_a_calibrated_fit_with_advice_is_not_called_uncalibrated():
    narrow, wide = arms(3, (90, 20))
    fit = tc.fit_arrays(narrow, 3 * wide, method="lrt").calibrate(199, rng=1)
    assert fit.summary().to_dict()["advice"]
    assert "Small-sample calibration" in tc.table(fit).footnote
    assert "without calibration" not in tc.table(fit).footnote

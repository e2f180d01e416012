"""The layout that readers get, its one rounding, and the trial's own labels in every output."""

import re
import shutil
import subprocess

import docx
import numpy as np
import pandas as pd
import pytest
from matplotlib import font_manager
from matplotlib.figure import Figure

import trunccomp as tc
from trunccomp._cli import main


@pytest.fixture
def data():
    rng = np.random.default_rng(8)
    rows = np.arange(240)
    return pd.DataFrame(
        {
            "cost": np.round(rng.gamma(2, 3500, 240)) * (rng.random(240) < 0.7),
            "arm": rows % 2,
            "dose": np.array(["placebo", "10 mg", "20 mg", "5 mg"])[rows % 4],
            "sex": rows // 4 % 2,
            "band": np.array(["55-64", "<55", ">=65"])[rows // 8 % 3],
            "age": rng.normal(60, 9, 240),
        }
    )


@pytest.fixture
def rows(tmp_path):
    """A table's cells as Word has them."""

    def read(table):
        table.save(tmp_path / "table.docx")
        found = docx.Document(tmp_path / "table.docx").tables[0].rows
        return [[cell.text.replace("−", "-") for cell in row.cells] for row in found]

    return read


def words(figure):
    texts = figure.findobj(lambda artist: hasattr(artist, "get_text"))
    return " ".join(" ".join(text.get_text() for text in texts).split())


def test_the_estimate_stands_beside_the_figures_that_it_compares(rows):
    fit = tc.fit_arrays([0] * 9 + list(range(1, 17)), [0] * 12 + list(range(4, 17)))
    header, died, alive, odds, *_ = rows(tc.table(fit, labels={"atom": "Died"}))
    assert header[1:] == ["Control\n(n = 25)", "Treated\n(n = 25)", "Treated vs Control\n(95% CI)"]
    assert died == ["Died, n (%)", "9 (36.0)", "12 (48.0)", "12.0 (-15.3 to 38.1)"]
    assert alive == ["Survivors, n (%)", "16 (64.0)", "13 (52.0)", ""]
    assert odds[:3] == ["Odds ratio", "", ""]
    assert odds[3].startswith(f"{(13 / 12) / (16 / 9):.2f} (")


def test_a_subgroups_odds_ratio_follows_from_the_counts_beside_it(rows, data):
    body = rows(tc.table(tc.fit_subgroups("cost ~ arm", data, "sex"), labels={"atom": "Died"}))
    start = [row[0] for row in body].index("Survivors, n/N (%); odds\xa0ratio")
    for row in body[start + 1 : start + 3]:
        (a, m), (b, n) = (map(int, cell.split()[0].split("/")) for cell in row[1:3])
        assert row[3].startswith(f"{b / (n - b) / (a / (m - a)):.2f} (")


def test_adjusted_estimates_are_called_so(rows, data):
    plain, adjusted = (tc.fit(f"cost ~ arm{more}", data) for more in ("", " + age"))
    assert rows(tc.table(adjusted))[0][3] == "Treated vs Control\nAdjusted (95% CI)"
    assert rows(tc.table({"A": plain, "B": adjusted}))[0][3] == "Treated vs Control\n(95% CI)"
    titles = [row[0] for row in rows(tc.table(tc.fit_arms("cost ~ dose + age", data)))]
    assert titles.count("Adjusted difference from control (95% CI)") == 3
    assert "Adjusted odds ratio (95% CI)" in titles


def test_a_label_that_is_no_noun_is_quoted_except_for_programs(rows, data):
    labels = {"atom": "No days", "observed": "At least 1 day", "treated": "Drug 6 mg"}
    table = tc.table(tc.fit("cost ~ arm", data), labels=labels)
    assert "risk of “No days” and the mean among the “At least 1 day” group" in table.footnote
    assert str(table).isascii()
    assert rows(table)[0][2] == "Drug 6\xa0mg\n(n = 120)"
    assert table.to_frame().columns[2] == "Drug 6 mg"
    assert "Mean difference among at least 1 day" in table.to_frame().iloc[:, 0].tolist()


def test_several_arms_have_one_control_and_come_in_numeric_order(rows, data):
    arms = tc.fit_arms("cost ~ dose", data)
    header, *body = rows(tc.table(arms))
    assert [cell.partition("\n")[0] for cell in header[1:]] == ["placebo", "5 mg", "10 mg", "20 mg"]
    assert len(body) == 12
    means, differences = body[4:6]
    assert means[1].startswith(
        f"{data.cost[(data.dose == 'placebo') & (data.cost > 0)].mean() + 1e-6:,.0f} ("
    )
    assert differences[2].startswith(f"{arms['5 mg'].mean_diff:,.0f} (")


@pytest.mark.parametrize(
    "levels",
    [
        ["<55", "55-64", ">=65"],
        ["Under 55", "55 to 64", "65+"],
        ["≤5", "5 to 10", "> 10"],
        ["-5", "500 mg", "1,000 mg"],
        ["(-inf, -1]", "(-1, -0.5]", "(-0.5, inf]"],
        ["(-Inf,-1e+03]", "(-1e+03,-200]", "(-200,100]"],
        ["(50,100]", "(100,200]", "(200,1e+03]"],
        ["(−∞, –2)", "[–2, -.5)", "[-.5, +∞)"],
    ],
)
@pytest.mark.parametrize("kind", [str, "category"])
def test_bands_come_in_numeric_order(data, levels, kind):
    data["band"] = pd.Series(np.array(levels)[data.index // 8 % 3]).astype(kind)
    assert list(tc.fit_subgroups("cost ~ arm", data, "band")) == levels


def test_subgroups_have_headings_labels_and_p_for_interaction(rows, data):
    data.attrs["labels"] = {"age": "Age at entry", "band": "Age group"}
    by = {name: tc.fit_subgroups("cost ~ arm + age", data, name) for name in ("sex", "band")}
    everything = {"All": tc.fit("cost ~ arm + age", data), "Sex": by["sex"], "Age": by["band"]}
    labels = {"sex:0": "Female", "sex:1": "Male", "arm:1": "Drug"}
    table = tc.table(everything, labels=labels)
    header, *body = rows(table)
    assert (header[2], header[-1]) == ("Drug\n(n = 120)", "P for interaction")
    start = [row[0] for row in body].index("Sex")
    assert [row[0] for row in body[start + 2 : start + 4]] == ["Female", "Male"]
    assert body[start + 1][-1] == f"{by['sex'].heterogeneity('atom_risk_diff').pvalue:.3f}"
    assert table.footnote.count("adjusted for age at entry") == 1
    assert rows(tc.table(by["band"]))[1][0] == "Age group"
    drawn = words(tc.plot.overview(everything, labels=labels, notes=["Kept 240 rows."]))
    for text in (
        "Female",
        "P for interaction",
        "← Control higher",
        "Kept 240 rows.",
        body[start + 8][3].replace("-", "−"),
    ):
        assert text in drawn
    with pytest.raises(ValueError, match="no level of 'sex'"):
        tc.table(everything, labels={"sex:2": "Other"})


def test_halves_are_rounded_alike_everywhere():
    fit = tc.fit_arrays([0] * 23 + [1, 2, 3] * 19, [0] * 46 + [2, 3] * 17)
    for text in (str(fit), str(tc.table(fit)), words(tc.plot.overview(fit))):
        assert re.search(r"23 \(28\.8%?\).*46 \(57\.5%?\)", text, re.DOTALL)
    assert " 28.8 (" in str(tc.table(fit))


def test_a_label_may_have_a_line_break(rows, data, tmp_path):
    fit, labels = tc.fit("cost ~ arm", data), {"outcome": "Score\nat day 90 «Ðþ»"}
    table = tc.table(fit, labels=labels)
    assert rows(table)[0][0] == labels["outcome"]
    assert table.to_frame().columns[0] == "Score at day 90 «Ðþ»"
    assert "Score<br>at" in table._repr_html_()
    assert "\\n" not in str(table) + words(tc.plot.overview(fit, labels=labels))
    table.save(tmp_path / "table.tex")
    if shutil.which("pdflatex"):
        document = r"\documentclass{article}\begin{document}\input{table}\end{document}"
        subprocess.run(
            ["pdflatex", "-halt-on-error", document],
            cwd=tmp_path,
            capture_output=True,
            check=True,
            input=b"",
        )


@pytest.mark.skipif(
    "Noto Sans CJK JP" not in font_manager.get_font_names(), reason="needs Noto CJK"
)
def test_a_cff_font_is_embedded_as_type_3(data, tmp_path):
    figure = tc.plot.overview(tc.fit("cost ~ arm", data), labels={"outcome": "生活质量"})
    tc.plot.save(figure, tmp_path / "figure.pdf")
    assert b"/Type3" in (tmp_path / "figure.pdf").read_bytes()


def test_every_output_says_death_if_the_data_do(data):
    fit = tc.fit("cost ~ arm", data.assign(alive=data.cost > 0), observed="alive")
    for text in (str(fit), str(tc.table(fit)), str(fit.posterior(99))):
        assert "died" in text.lower()
        assert "Atom" not in text


def test_repeated_flags(data, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    data.to_csv("trial.csv", index=False)
    flags = "--by sex --by band --table a.md --table b.tex --digits 3 --level 0.8 --level 0.9"
    flags += " --label sex=Sex --test mean_diff>-2 --posterior 99"
    assert main(["analyze", "trial.csv", "cost ~ arm", *flags.split()]) == 0
    assert "--level was given twice" in capsys.readouterr().err
    text = (tmp_path / "a.md").read_text("utf-8")
    for phrase in ("**Overall**", "**Sex**", "**band**", "90% CI", "is above -2", "90% CrI"):
        assert phrase in text
    assert re.search(r"\d,\d{3}\.\d{3} \(", text)
    assert (tmp_path / "b.tex").exists()


def test_the_command_line_chooses_the_contrasts(data, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    data.to_csv("trial.csv", index=False)
    command = ["analyze", "trial.csv", "cost ~ arm", "--by", "sex", "--contrast", "combined_diff"]
    assert main([*command, "--table", "a.csv", "--plot", "a.svg"]) == 0
    estimate = f"{tc.fit('cost ~ arm', data[data.sex == 0]).combined_diff:,.0f} (".replace("-", "−")
    for name in ("a.csv", "a.svg"):
        text = (tmp_path / name).read_text("utf-8")
        assert "Mean difference, atoms included" in text
        assert estimate in text
        assert not re.search("Odds ratio|Risk difference|Mean difference among", text)
    assert main(command) != 0
    assert "--contrast applies only to the figure and the table" in capsys.readouterr().err


def test_a_probability_on_the_wrong_scale_is_refused(data):
    with pytest.raises(ValueError, match=r"write 0\.1"):
        tc.fit("cost ~ arm", data).posterior(99).probability("atom_risk_diff", below=10)


@pytest.mark.parametrize(("name", "fill"), [("status", 0), ("CNSR", 5)])
def test_a_flag_that_is_the_wrong_way_round(data, name, fill):
    data = data.assign(
        **{name: (data.cost > 0) * 1}, cost=data.cost.replace(0, fill) + (fill and data.age)
    )
    with pytest.warns(tc.DegenerateDataWarning, match="wrong way round.*observed="):
        tc.fit("cost ~ arm", data, died=name)


def test_screen_failures_are_no_arm(data):
    failures = data[:4].assign(dose="Screen Failure", cost=np.nan)
    with pytest.warns(tc.DegenerateDataWarning, match="'Screen Failure' of 'dose'"):
        arms = tc.fit_arms("cost ~ dose", pd.concat([data, failures]), nan_policy="omit")
    expected = tc.fit_arms("cost ~ dose", data).adjusted_pvalues
    assert {arm: arms.adjusted_pvalues[arm] for arm in expected} == expected
    with pytest.raises(ValueError, match="cannot be the arms"):
        tc.fit_arms("cost ~ age + dose", data.round())


def test_a_share_prints_as_0_or_100_only_if_it_is(rows):
    values = np.arange(1, 5000) % 7 + 1
    fit = tc.fit_arrays([0, *values], [0] * 9998 + [2, 5])
    table = tc.table(fit)
    assert rows(table)[1][1:3] == ["1 (<0.1)", "9,998 (>99.9)"]
    assert table.to_frame().iloc[1, 1:3].tolist() == ["1 (<0.1)", "9,998 (>99.9)"]
    for text in (str(fit), words(tc.plot.histograms(fit, ax=Figure().subplots()))):
        assert "1 (<0.1%)" in text
        assert "9,998 (>99.9%)" in text


@pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")
def test_a_death_in_one_imputation_of_many_is_not_rounded_away(rows):
    pooled = tc.pool(tc.fit_arrays([0, 1, 2, 6], [y, 3, 5, 7]) for y in range(25))
    assert rows(tc.table(pooled))[1][2] == "0.04 (1.0)"

from xml.etree import ElementTree

import pytest

import trunccomp as tc

mpl = pytest.importorskip("matplotlib")


def svg_text(path):
    return [element.text for element in ElementTree.parse(path).iterfind(".//{*}text")]


def test_a_png_needs_no_display_and_no_pyplot(run_python, tmp_path):
    printed = run_python(
        """
        import sys
        import trunccomp as tc
        tc.plot.save(tc.plot.overview(tc.fit_arrays([0, 1, 3], [0, 2, 4]), confidence_level=0.95), "figure.PNG")
        print("matplotlib.pyplot" in sys.modules)
        """,
        MPLBACKEND="tkagg",
        DISPLAY="",
    )
    assert printed == "False\n"
    image = pytest.importorskip("matplotlib.image").imread(tmp_path / "figure.PNG")
    assert image.shape[1] == 7.2 * 300


def test_an_svg_has_the_three_panels_as_text(tmp_path):
    data = {"<cost> & $": [0, 1, 3, 0, 2, 4], "arm": ["placebo"] * 3 + ["$5 to $10"] * 3}
    settings = repr(mpl.rcParams.copy())
    tc.plot.save(
        tc.plot.overview(tc.fit("`<cost> & $` ~ arm", data), confidence_level=0.8),
        tmp_path / "figure.svg",
    )
    text = svg_text(tmp_path / "figure.svg")
    assert {"A", "B", "C", "<cost> & $", "Treated: $5 to $10", "80% region"} <= set(text)
    assert sum("(80% CI" in line for line in text) == 3
    assert repr(mpl.rcParams.copy()) == settings


def test_a_pdf_embeds_truetype_fonts_and_no_date(tmp_path, fit):
    tc.plot.save(tc.plot.overview(fit, confidence_level=0.95), tmp_path / "figure.pdf")
    content = (tmp_path / "figure.pdf").read_bytes()
    assert content.startswith(b"%PDF")
    assert b"/FontFile2" in content
    assert b"/Type3" not in content
    assert b"/CreationDate" not in content


def test_a_study_has_a_panel_for_each_scenario_and_one_legend(tmp_path, curve):
    names = ["_first", r"$\second$", "third"]
    tc.plot.save(tc.plot.study(dict.fromkeys(names, curve)), tmp_path / "study.svg")
    text = svg_text(tmp_path / "study.svg")
    assert [line for line in text if line in names] == names
    assert (text.count("Power"), text.count("Wilcoxon")) == (3, 1)


def test_a_failure_in_saving_keeps_the_old_figure(tmp_path, curve, monkeypatch):
    def fill_the_disk(path, content):
        path.write_text("half")
        raise OSError("No space left on device")

    path = tmp_path / "study.png"
    path.write_text("old")
    monkeypatch.setattr("pathlib.Path.write_bytes", fill_the_disk)
    with pytest.raises(OSError, match="No space"):
        tc.plot.save(tc.plot.study({"only": curve}), path)
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("name", ["figure", "figure.jpg", "trial.csv"])
def test_an_unknown_format_is_refused(tmp_path, name):
    with pytest.raises(ValueError, match=r"\.png, \.svg or \.pdf"):
        tc.plot.check_path(tmp_path / name)


def test_a_missing_folder_is_refused_before_any_work(tmp_path):
    with pytest.raises(FileNotFoundError, match="no folder"):
        tc.plot.check_path(tmp_path / "absent" / "figure.png")

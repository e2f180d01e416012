from xml.etree import ElementTree

import numpy as np
import pytest

import trunccomp as tc
from trunccomp._base.contrasts import CONTRASTS

mpl = pytest.importorskip("matplotlib")


def svg_text(path):
    return [element.text for element in ElementTree.parse(path).iterfind(".//{*}text")]


def test_a_png_needs_no_display_and_no_pyplot(run_python, tmp_path):
    printed = run_python(
        """
        import sys
        import trunccomp as tc
        tc.plot.save(tc.plot.overview(tc.fit_arrays([0, 1, 3], [0, 2, 4])), "figure.PNG")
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
    assert {"<cost> & $", "$5 to $10", "80% region"} <= set(text)
    assert [line[0] for line in text if line[1:3] == "  "] == ["A", "B", "C"]
    assert sum("(80% CI" in line for line in text) == 3
    assert repr(mpl.rcParams.copy()) == settings


def test_a_pdf_embeds_truetype_fonts_and_no_date(tmp_path, fit):
    tc.plot.save(tc.plot.overview(fit, confidence_level=0.95), tmp_path / "figure.pdf")
    content = (tmp_path / "figure.pdf").read_bytes()
    assert content.startswith(b"%PDF")
    assert b"/FontFile2" in content
    assert b"/Type3" not in content
    assert b"/CreationDate" not in content


def test_a_tiff_is_opaque_compressed_and_at_print_resolution(tmp_path, ax):
    ax.figure.set(size_inches=(2, 1), facecolor="none")
    tc.plot.save(ax.figure, tmp_path / "figure.tif")
    with pytest.importorskip("PIL.Image").open(tmp_path / "figure.tif") as image:
        assert (image.mode, image.size) == ("RGB", (1200, 600))
        assert (image.info["compression"], image.info["dpi"]) == ("tiff_lzw", (600, 600))
        assert image.getpixel((0, 0)) == (255, 255, 255)


def test_an_eps_embeds_its_fonts_and_needs_no_transparency(tmp_path, fit, curve, caplog):
    for figure in (tc.plot.overview(fit), tc.plot.study({"only": curve})):
        tc.plot.save(figure, tmp_path / "figure.eps")
        content = (tmp_path / "figure.eps").read_bytes()
        assert content.startswith(b"%!PS-Adobe-3.0 EPSF")
        assert b"/FontType 42" in content
        assert b"CreationDate" not in content
    assert "transparency" not in caplog.text


LONG = {
    "outcome": "Kansas City Cardiomyopathy Questionnaire overall summary score at 12 months",
    "atom": "Died or withdrew consent before month 12",
    "observed": "Patients alive and assessed at month 12",
    "control": "Standard care with dexamethasone 6 mg daily",
    "treated": "Standard care with dexamethasone 12 mg daily",
}


@pytest.mark.parametrize("font", ["sans-serif", "DejaVu Sans"])
@pytest.mark.parametrize(("unit", "labels"), [(6000, None), (1e-8, None), (1e7, LONG)])
def test_no_text_runs_into_another(assert_legible, unit, labels, font):
    rng = np.random.default_rng(3)
    arms = unit * rng.lognormal(0, 1, (2, 300)) * (rng.random((2, 300)) < 0.7)
    with mpl.rc_context({"font.family": font}):
        figure = tc.plot.overview(tc.fit_arrays(*arms), labels=labels)
    assert_legible(figure)


def test_a_notebook_shows_the_figure_without_pyplot(curve):
    assert tc.plot.study({"only": curve})._repr_png_().startswith(b"\x89PNG")


def test_axes_are_not_taken_for_a_figure(tmp_path, ax):
    with pytest.raises(TypeError, match=r"ax\.figure"):
        tc.plot.save(ax, tmp_path / "figure.png")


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


@pytest.mark.filterwarnings("ignore:All the data sets are identical")
@pytest.mark.parametrize("contrasts", [["mean_ratio"], list(CONTRASTS)])
def test_the_overview_shows_the_chosen_contrasts(fit, assert_legible, contrasts):
    for shown in (fit, tc.pool([fit, fit]), {"All": fit}):
        figure = tc.plot.overview(shown, contrasts=contrasts)
        assert_legible(figure)
        marks = [line.get_label() for ax in figure.axes for line in ax.lines]
        assert sum(label.endswith("_estimate") for label in marks) == len(contrasts)
        assert any(label.endswith("mean_ratio_estimate") for label in marks)
    with pytest.raises(ValueError, match="contrasts is empty"):
        tc.plot.overview(fit, contrasts=[])

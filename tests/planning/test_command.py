"""``trunccomp power``, and the CSV file that it writes."""

import csv
import pickle
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import trunccomp as tc
from trunccomp._cli import main

DATA = Path(__file__).parent / "data"
EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Path(shutil.copy(DATA / "study_v1.toml", "study.toml"))


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def test_the_frozen_study_gives_the_frozen_results(study, capsys):
    """To the byte. If only the figures differ, look for a change in NumPy's random streams."""
    assert main(["power", "study.toml", "--csv", "out.csv"]) == 0
    frozen = (DATA / "results_v1.csv").read_bytes()
    version = tc.build_info()["version"]
    assert Path("out.csv").read_bytes() == frozen.replace(b'"0.1.0"', f'"{version}"'.encode())
    out, err = capsys.readouterr()
    assert out.startswith('Seed: 20190101\n\nScenario: Århus, "expected"\nPower at level 0.1')
    assert err == ""


def test_python_gives_the_same_figures():
    study = tc.read_study(DATA / "study_v1.toml")
    settings = {"alpha": 0.1, "replicates": 200, "ratio": 1.5, "n_resamples": 99, "rng": 20190101}
    curve = tc.power(study.scenarios["=pilot"], [40, 60], tests=study.tests, **settings)
    frame = curve.to_frame()
    stored = pd.read_csv(DATA / "results_v1.csv").tail(10).reset_index()
    pd.testing.assert_frame_equal(stored[frame.columns], frame)


def test_a_stored_study_writes_the_commands_file(study):
    assert main(["power", "study.toml", "--csv", "command.csv"]) == 0
    stored = pickle.loads(pickle.dumps(tc.read_study(study)))
    stored.write_csv(stored.run(), "python.csv")
    assert Path("python.csv").read_bytes() == Path("command.csv").read_bytes()
    with pytest.raises(ValueError, match=r"no scenario 'pilot'\. Did you mean '=pilot'\?"):
        stored.run(["=pilot", "pilot"])
    with pytest.raises(TypeError, match="the dict that run"):
        stored.write_csv("python.csv", {})


def test_a_study_without_a_seed_reports_the_one_that_repeats_it(study, capsys):
    edit(study, "seed = 20190101", "# seed")
    assert main(["power", "study.toml", "--csv", "out.csv"]) == 0
    first = capsys.readouterr().out
    seed = int(re.match(r"Seed: (\d+)", first)[1])
    assert set(pd.read_csv("out.csv").seed) == {seed}
    edit(study, "# seed", f"seed = {seed}")
    assert main(["power", "study.toml"]) == 0
    assert capsys.readouterr().out == first


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("=1+1", "'=1+1"),
        ("+10% survival", "'+10% survival"),
        ("-2 days", "'-2 days"),
        ("@home", "'@home"),
        (" =1", "' =1"),
        ("'quoted'", "''quoted'"),
        ("\t=1\n", r"\t=1\n"),
        ("a;=1", "a;=1"),
    ],
)
def test_a_name_stays_text_in_a_spreadsheet(tmp_path, name, cell):
    arm = tc.Arm(0.5, [1, 2, 3])
    study = tc.Study({name: tc.Scenario(arm, arm)}, (50,), ("t",), 0.05, 10, 1, 999, seed=1)
    study.write_csv(study.run(), tmp_path / "out.csv")
    _, row = (tmp_path / "out.csv").read_text(encoding="utf-8").splitlines()
    assert row.startswith(f'"{cell}",')
    assert next(csv.reader([row]))[0] == cell


def test_a_failed_write_leaves_the_old_file(study, monkeypatch, capsys):
    def full_disk(writer, rows):
        writer.writerow(rows[0])
        raise OSError(28, "No space left on device")

    Path("out.csv").write_text("old")
    monkeypatch.setattr("csv.DictWriter.writerows", full_disk)
    assert main(["power", "study.toml", "--csv", "out.csv"]) == 2
    out, err = capsys.readouterr()
    assert "No space left" in err
    assert "Scenario: =pilot" in out
    assert Path("out.csv").read_text() == "old"
    assert sorted(path.name for path in Path().iterdir()) == ["out.csv", "study.toml"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.toml"], "absent.toml"),
        (["study.toml", "--csv", "./study.toml"], "would overwrite the study file"),
        (["study.toml", "--csv", "a.png", "--plot", "a.png"], "would overwrite the file of --csv"),
        (["study.toml", "--csv", "nowhere/out.csv"], "no folder"),
        (["study.toml", "--plot", "figure.docx"], ".png"),
    ],
)
def test_mistakes_are_refused_before_any_work(study, capsys, arguments, message):
    assert main(["power", *arguments]) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert message in err
    assert err.count("\n") == 1


def test_a_warning_names_its_scenario(study, capsys):
    edit(study, "p_observed = 0.6", "p_observed = 0.05")
    assert main(["power", "study.toml"]) == 0
    out, err = capsys.readouterr()
    assert "Trials flagged" in out
    assert err.startswith("trunccomp: warning: scenario 'Århus")
    assert err.count("\n") == 1


def test_the_papers_study(study, capsys):
    pytest.importorskip("matplotlib")
    shutil.copy(EXAMPLES / "paper_table1.toml", study)
    edit(study, "replicates = 100_000", "replicates = 400")
    assert main(["power", "study.toml", "--csv", "out.csv", "--plot", "figure3.svg"]) == 0
    assert "Setup 4" in Path("figure3.svg").read_text(encoding="utf-8")
    table = pd.read_csv("out.csv")
    assert (len(table), table.n.min(), table.n.max()) == (160, 25, 250)
    power = table.groupby(["scenario", "test"]).power.mean()
    # What the paper says of its figure.
    assert power["Setup 1", "splrt"] > power["Setup 1", "wilcoxon"] + 0.5
    assert power["Setup 2", "wilcoxon"] > power["Setup 2", "splrt"]
    assert power["Setup 3", "splrt"] > power["Setup 3", "wilcoxon"] + 0.5

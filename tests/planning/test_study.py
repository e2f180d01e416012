"""The study-file reader: any input gives a study or a clear error."""

import copy
import datetime
import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from trunccomp import Study, read_study
from trunccomp._planning.study_file import _families, parse_study

FROZEN = Path(__file__).parent / "data" / "study_v1.toml"
SMALLEST = """n = 50
[[scenarios]]
name = "A"
control.p_observed = 0.4
control.outcome = { distribution = "norm", loc = 3 }
treated.p_observed = 0.3
treated.outcome = [1, 2]
"""


def test_the_frozen_file_keeps_its_meaning():
    study = read_study(FROZEN)
    tests = ("splrt", "lrt", "wilcoxon", "t", "splrt-permutation")
    assert (study.n, study.tests, study.alpha, study.n_resamples) == ((40, 60), tests, 0.1, 99)
    assert (study.replicates, study.ratio, study.seed) == (200, 1.5, 20190101)
    assert list(study.scenarios) == ['Århus, "expected"', "=pilot"]
    first, second = study.scenarios.values()
    assert (first.atom, first.control.p_observed, first.treated.p_observed) == (-1, 0.6, 0.7)
    assert first.control.outcome.stats() == (3, 2.25)
    assert first.treated.outcome.stats() == (4, 4)
    assert (second.atom, second.control.outcome.tolist()) == (0, [0, 3, 7.5, 12])
    assert second.treated.outcome.stats() == (7, 3)


def test_the_defaults_of_format_1():
    study = parse_study(b"\xef\xbb\xbf" + SMALLEST.replace("\n", "\r\n").encode())
    assert study.tests == ("splrt", "lrt", "wilcoxon", "t")
    assert (study.alpha, study.n_resamples) == (0.05, 999)
    assert (study.n, study.replicates, study.ratio) == ((50,), 10_000, 1)
    assert 0 <= study.seed < 10**9


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("n = 50", "sizes = 50", "Unknown key 'sizes'. Did you mean 'n'"),
        ("n = 50", "", "'n' is missing"),
        ("n = 50", "n = 1", "n must"),
        ("n = 50", "n = 50\nreplicats = 9", "'replicats'. Did you mean 'replicates'"),
        ("n = 50", "n = 50\nseed = -1", "seed must"),
        ("n = 50", "n = 50\nalpha = true", "alpha must be a number"),
        ("n = 50", 'n = 50\ntests = ["anova"]', "Unknown test 'anova'"),
        ("n = 50", "format_version = 2\nnovelty = 1", "format_version is 2.*Upgrade"),
        ("n = 50", "n = = 50", "not valid TOML.*line 1"),
        ("n = 50", "n = " + "[" * 5000, "nested too deeply|not valid TOML"),
        ("[[scenarios]]", "[scenarios]", r"\[\[scenarios\]\]"),
        ("[[scenarios]]", "[[scenario]]", "Did you mean 'scenarios'"),
        ('name = "A"', "", "scenario 1: The key 'name' is missing"),
        ('name = "A"', 'name = " "', "not blank"),
        ('name = "A"', 'name = "A"\nseed = 1', r"scenario 'A': Unknown key 'seed'.*move it above"),
        ('name = "A"', 'name = "A"\natom = nan', "atom must be a finite"),
        ("[1, 2]\n", "[1, 2]\n" + SMALLEST[7:], "Two scenarios have this name"),
        ("0.3", "30", "scenario 'A': treated: p_observed must be a probability"),
        ("[1, 2]", '[1, "2"]', "treated: Each value to resample must be a number"),
        ("[1, 2]", '"norm(3, 1)"', "treated: outcome must be a list.*or a table"),
        ('"norm"', '"normal"', "control: Unknown distribution 'normal'. Did you mean 'norm'"),
        ('"norm"', '"ttest_ind"', "Unknown distribution 'ttest_ind'"),
        ('"norm"', '"norm(3, 1)"', r"Unknown distribution 'norm\(3, 1\)'"),
        ('"norm"', '"gamma"', "gamma: The key 'a' is missing"),
        ('"norm"', '"poisson", mu = 1, scale = 2', "poisson: Unknown key 'scale'"),
        ('"norm", loc = 3', '"poisson", mu = 1, loc = 0.5', "whole number"),
        ("loc = 3", "mean = 3", "Unknown key 'mean'. Did you mean 'loc'"),
        ("loc = 3", 'loc = "1 + 2"', "loc must be a number"),
        ("loc = 3", "scale = -1", "invalid parameters"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_is_named_with_its_place(old, new, message):
    with pytest.raises(ValueError, match=message):
        parse_study(SMALLEST.replace(old, new).encode())


def test_files_that_are_not_study_files(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text(SMALLEST, encoding="utf-16")
    with pytest.raises(ValueError, match=r"study\.toml: .*Save it as UTF-8"):
        read_study(path)
    path.write_bytes(b"#" * (17 * 2**20))
    with pytest.raises(ValueError, match="too large"):
        read_study(path)


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{as_toml(k)} = {as_toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
    return str(value)


def as_file(document):
    return "\n".join(f"{as_toml(k)} = {as_toml(v)}" for k, v in document.items()).encode()


def places(node):
    """Every (container, key) in a document."""
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


def read_or_explain(content):
    try:
        outcome = parse_study(content)
    except ValueError as error:
        outcome = str(error)
    if not isinstance(outcome, Study):
        assert outcome.isprintable()
        assert outcome.endswith((".", "?"))
        assert len(outcome) < 1000
    return outcome


DOCUMENT = tomllib.loads(FROZEN.read_text(encoding="utf-8"))
NUMBERS = st.one_of(st.integers(-3, 30), st.floats(0, 2), st.floats(), st.integers())
VALUES = st.recursive(
    st.one_of(
        NUMBERS, st.booleans(), st.text(), st.sampled_from([10**400, datetime.date(2019, 1, 1)])
    ),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=5,
)


@given(st.binary() | st.text().map(str.encode))
def test_any_bytes(content):
    assert isinstance(read_or_explain(content), str)


@given(st.integers(0, len(SMALLEST)), st.integers(0, 5), st.text(max_size=4))
def test_any_slip_of_the_keyboard(position, deleted, typed):
    read_or_explain((SMALLEST[:position] + typed + SMALLEST[position + deleted :]).encode())


@settings(max_examples=300)
@given(st.sampled_from(range(len(list(places(DOCUMENT))))), st.none() | VALUES)
def test_any_value_in_any_place(index, value):
    document = copy.deepcopy(DOCUMENT)
    container, key = list(places(document))[index]
    if value is None:
        del container[key]
    else:
        container[key] = value
    assert "not valid TOML" not in str(read_or_explain(as_file(document)))


@given(st.data(), st.text("abcxyz_é", min_size=3, max_size=12))
def test_an_unknown_key_is_named_wherever_it_is(data, key):
    document = copy.deepcopy(DOCUMENT)
    tables = [node for node, _ in places(document) if isinstance(node, dict)]
    tables[data.draw(st.integers(0, len(tables) - 1))][key] = 1
    assert f"Unknown key {key!r}" in read_or_explain(as_file(document))


@pytest.mark.filterwarnings("ignore:The shape parameter of the erlang")
@settings(max_examples=300)
@given(st.sampled_from(sorted(_families())), st.lists(NUMBERS, min_size=6, max_size=6))
def test_any_distribution_with_any_parameters(name, numbers):
    keys = (_families()[name].shapes or "scale").replace(",", " ").split()
    document = tomllib.loads(SMALLEST)
    document["scenarios"][0]["control"]["outcome"] = {
        "distribution": name,
        **dict(zip(keys, numbers, strict=False)),
    }
    study = read_or_explain(as_file(document))
    if isinstance(study, Study):
        assert study.scenarios["A"].control.outcome.dist.name == _families()[name].name
    else:
        assert name in study or _families()[name].name in study


@given(
    st.lists(st.integers(2, 10**6), min_size=1, unique=True),
    st.text().filter(str.strip),
    st.floats(0, 1),
    st.lists(st.floats(-1e9, 1e9), min_size=1),
)
def test_a_valid_study_is_read_as_written(n, name, p_observed, values):
    arm = {"p_observed": p_observed, "outcome": values}
    content = as_file({"n": n, "scenarios": [{"name": name, "control": arm, "treated": arm}]})
    study = parse_study(content)
    assert (study.n, study.scenarios[name].treated.p_observed) == (tuple(n), p_observed)
    np.testing.assert_array_equal(study.scenarios[name].control.outcome, values)

"""Reads study files. Nothing in one is ever evaluated: names are only looked up.

Users keep these files for ever. A later format may add keys, but a file that reads today must
keep its meaning; any other change needs a new `format_version`, beside the old one.
"""

from __future__ import annotations

import contextlib
import os
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from trunccomp._base.checks import check_count
from trunccomp._base.execution.seeds import fresh_seed
from trunccomp._base.text.wording import printable, suggestion
from trunccomp._planning.arguments import check_number, check_ratio, several_sizes
from trunccomp._planning.blocks import SimulationPlan
from trunccomp._planning.planned_tests import check_design, check_replicates
from trunccomp._planning.scenario import Arm, Scenario
from trunccomp._planning.study import DESIGN_KEYS, Study

FORMAT_VERSION = 1
# These defaults belong to the file format, and stay even if the defaults of `power` change.
_DEFAULTS: Mapping[str, object] = {
    "format_version": 1,
    "tests": ("splrt", "lrt", "wilcoxon", "t"),
    "alpha": 0.05,
    "replicates": 10_000,
    "ratio": 1,
    "n_resamples": 999,
    "direction": None,
    "looks": None,
    "spending": "obrien-fleming",
    "favouring": "combined_diff",
}
_SCENARIO_KEYS = ("baseline_correlation", "sites", "cluster_size", "icc")
# Room for a million values to resample. A larger file is something else, given by mistake.
_LARGEST_FILE = 16 * 2**20
# TOML's largest integer.
_LARGEST_SEED = 2**63 - 1
_OUTCOME_EXAMPLE = 'outcome = { distribution = "norm", loc = 3, scale = 1 }'
# These map the names that people try to the ones that this format or SciPy uses.
_SYNONYMS = {
    "sizes": "n",
    "size": "n",
    "rng": "seed",
    "level": "alpha",
    "version": "format_version",
    "mean": "loc",
    "sd": "scale",
    "sigma": "scale",
    "normal": "norm",
    "gaussian": "norm",
    "lognormal": "lognorm",
    "exponential": "expon",
    "binomial": "binom",
    "weibull": "weibull_min",
}


def read_study(path: str | os.PathLike[str]) -> Study:
    """Read a study file, as ``trunccomp power`` does.

    Parameters
    ----------
    path : str or path-like
        A TOML file of sizes, settings and scenarios. Nothing in it is run as code.

    Returns
    -------
    Study
        If the file names no seed, the study has a new one.

    Raises
    ------
    ValueError
        For any fault in the file's contents, with the place where it lies.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import trunccomp as tc
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "study.toml")
    ...     _ = file.write_text('''
    ...         n = [50, 100]
    ...         [[scenarios]]
    ...         name = "Expected"
    ...         control = { p_observed = 0.6, outcome = [10, 15, 20] }
    ...         treated = { p_observed = 0.7, outcome = [12, 18, 24] }
    ...     ''')
    ...     study = tc.read_study(file)
    >>> study.n, list(study.scenarios)
    ((50, 100), ['Expected'])
    """
    with Path(path).expanduser().open("rb") as file:
        content = file.read(_LARGEST_FILE + 1)
    with _within(printable(os.fspath(path))):
        return parse_study(content)


def parse_study(content: bytes) -> Study:
    document = _toml(content)
    with _within(None):
        # The version is checked first, since a newer format would explain any key that is unknown
        # here.
        version = check_count(document.get("format_version", 1), "format_version", 1)
        if version > FORMAT_VERSION:
            raise ValueError(
                f"format_version is {version}, but this trunccomp reads study files up to version "
                f"{FORMAT_VERSION}. Upgrade trunccomp."
            )
        _check_keys(document, required=("n", "scenarios"), optional=(*_DEFAULTS, "seed"))
        settings = {**_DEFAULTS, **document}
        ratio = check_ratio(settings["ratio"])
        seed = settings.get("seed", fresh_seed())
        n = tuple(sizes.control for sizes in several_sizes(settings["n"], ratio))
        if isinstance(looks := settings["looks"], dict):
            with _within('looks, which has quoted keys as in { "0.5" = 0.005, "1" = 0.048 }'):
                settings["looks"] = {float(x): check_number(looks[x], "A level") for x in looks}
        options = {name: _fixed(settings[name]) for name in DESIGN_KEYS}
        scenarios = _scenarios(settings["scenarios"])
        for name, scenario in scenarios.items():
            design = check_design(scenario, settings["tests"], **options)
            with _within(f"scenario {name!r:.60}"):
                SimulationPlan(scenario, design, 0).sizes(n, ratio)
        return Study(
            scenarios,
            n,
            design.tests,
            **options,
            replicates=check_replicates(settings["replicates"]),
            ratio=ratio,
            seed=check_count(seed, "seed", 0, _LARGEST_SEED),
        )


def _fixed(value: Any) -> Any:
    return tuple(value) if isinstance(value, list) else value


def _toml(content: bytes) -> dict[str, Any]:
    if len(content) > _LARGEST_FILE:
        raise ValueError(f"The file is over {_LARGEST_FILE >> 20} MiB, too large for a study file.")
    try:
        # Windows editors may put a byte order mark first.
        return tomllib.loads(content.decode("utf-8-sig"))
    except UnicodeDecodeError:
        raise ValueError("The file is not UTF-8 text, as TOML must be. Save it as UTF-8.") from None
    except RecursionError:
        raise ValueError("The file is nested too deeply to be a study file.") from None
    except ValueError as error:
        raise ValueError(f"The file is not valid TOML: {printable(str(error))}.") from None


def _scenarios(tables: object) -> dict[str, Scenario]:
    if not (isinstance(tables, list) and tables and all(isinstance(t, dict) for t in tables)):
        raise ValueError("Start each scenario with the line [[scenarios]], and give at least one.")
    scenarios: dict[str, Scenario] = {}
    for number, table in enumerate(tables, start=1):
        name = table.get("name")
        is_named = isinstance(name, str) and bool(name.strip())
        with _within(f"scenario {name!r:.60}" if is_named else f"scenario {number}"):
            _check_keys(table, ("name", "control", "treated"), ("atom", *_SCENARIO_KEYS))
            if not is_named:
                raise ValueError('name must be text that is not blank, as in name = "Expected".')
            if name in scenarios:
                raise ValueError("Two scenarios have this name. Give each its own.")
            atom = check_number(table.get("atom", 0), "atom")
            further = {key: table.get(key) for key in _SCENARIO_KEYS}
            arms = _arm(table, "control"), _arm(table, "treated")
            scenarios[name] = Scenario(*arms, atom, **further)
    return scenarios


def _arm(scenario: Mapping[str, object], name: str) -> Arm:
    table = scenario[name]
    with _within(name):
        if not isinstance(table, dict):
            raise ValueError(f"An arm is a table: give {name}.p_observed and {name}.outcome.")
        _check_keys(table, required=("p_observed", "outcome"), optional=("p_lost",))
        return Arm(table["p_observed"], _outcome(table["outcome"]), p_lost=table.get("p_lost", 0))


def _outcome(outcome: object) -> object:
    if isinstance(outcome, list):
        return [check_number(value, "Each value to resample") for value in outcome]
    if not isinstance(outcome, dict) or not isinstance(outcome.get("distribution"), str):
        raise ValueError(
            "outcome must be a list of values to resample, or a table whose key 'distribution' "
            f"has a name from SciPy, as in {_OUTCOME_EXAMPLE}."
        )
    parameters = dict(outcome)
    name = parameters.pop("distribution")
    families = _families()
    if name not in families:
        raise ValueError(
            f"Unknown distribution {name!r:.60}.{_hint(name, list(families))} Give the name of a "
            f"distribution in scipy.stats, as in {_OUTCOME_EXAMPLE}."
        )
    family = families[name]
    with _within(name):
        shapes = (family.shapes or "").replace(",", " ").split()
        is_continuous = hasattr(family, "pdf")
        _check_keys(parameters, shapes, ("loc", "scale") if is_continuous else ("loc",))
        numbers = {key: check_number(value, key) for key, value in parameters.items()}
        if not is_continuous:
            if not numbers.get("loc", 0.0).is_integer():
                raise ValueError("loc must be a whole number for a discrete distribution.")
            # NumPy's samplers refuse a count that is a float.
            numbers = {key: int(x) if x.is_integer() else x for key, x in numbers.items()}
        try:
            with np.errstate(all="ignore"):
                return family(**numbers)
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:
            raise ValueError(f"SciPy does not accept these parameters ({error}).") from None


def _families() -> dict[str, Any]:
    from scipy import stats

    kinds = (stats.rv_continuous, stats.rv_discrete)
    return {name: value for name, value in vars(stats).items() if isinstance(value, kinds)}


def _check_keys(
    table: Mapping[str, object], required: Sequence[str], optional: Sequence[str] = ()
) -> None:
    known = [*required, *optional]
    listing = f"The keys here are {', '.join(known)}."
    for key in table:
        if key in known:
            continue
        hint = _hint(key, known)
        if "name" in known and key in ("n", "seed", *_DEFAULTS):
            hint = " It is a setting of the whole study: move it above the first [[scenarios]]."
        raise ValueError(f"Unknown key {key!r:.60}.{hint} {listing}")
    for key in required:
        if key not in table:
            raise ValueError(f"The key {key!r} is missing. {listing}")


def _hint(unknown: str, known: Sequence[str]) -> str:
    synonym = _SYNONYMS.get(unknown.lower(), unknown)
    return suggestion(synonym if synonym in known else unknown, known)


@contextlib.contextmanager
def _within(place: str | None) -> Iterator[None]:
    """Say where a fault lies. In a file, a value of the wrong type is just a wrong value."""
    try:
        yield
    except (TypeError, ValueError) as error:
        raise ValueError(str(error) if place is None else f"{place}: {error}") from None

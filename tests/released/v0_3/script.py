"""A user's script for version 0.3. Run with that version, it writes the files beside it:

    python script.py FOLDER

It must go on working as it is, so it is never edited. A later release gets a script of its own.
"""

import contextlib
import io
import json
import pickle
import runpy
import sys
from collections.abc import Mapping
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import trunccomp as tc
from trunccomp import compat

FORMULA = "Y ~ R + age + C(site)"
CONTRASTS = (
    "mean_diff",
    "log_odds_ratio",
    "odds_ratio",
    "combined_diff",
    "atom_risk_diff",
    "atom_risk_ratio",
    "mean_ratio",
    "combined_ratio",
)
# These attributes serve the argument strata=, or hold a sampler.
NOT_VALUES = ("groups", "index_digests", "signs", "scenarios")
LONGEST_LIST = 60
STUDY = """
format_version = 1
n = [20, 40]
tests = ["splrt", "splrt-calibrated", "wilcoxon"]
replicates = 200
n_resamples = 399
direction = "higher"
seed = 4

[[scenarios]]
name = "lost"
control = { p_observed = 0.6, p_lost = 0.1, outcome = [1, 2, 2.5, 3, 4.5, 5] }
treated = { p_observed = 0.7, p_lost = 0.05, outcome = [2, 3, 3.5, 4, 6, 7.5] }
"""


def trial():
    rng = np.random.RandomState(5)
    rows = np.arange(192)
    ward = rows // 8
    age = 50 + rows * 7 % 31
    died = rng.uniform(size=rows.size) < 0.4 - 0.1 * (ward % 2)
    score = np.round(rng.gamma(4, 2, rows.size) + ward % 2 + ward % 5 / 2 + age / 20, 2)
    return pd.DataFrame(
        {
            "Y": np.where(died, 0, score),
            "gaps": np.where(died, 0, np.where(rows % 11, score, np.nan)),
            "rare": np.where(np.isin(rows, (0, 3, 9, 17, 20, 33)), 0, score),
            "R": ward % 2,
            "dose": np.array(["placebo", "low", "high"])[rows % 3],
            "age": age,
            "site": np.array(list("abc"))[rows // 64],
            "ward": ward,
            "half": rows % 2,
        }
    )


def imputations():
    data = trial()
    copies = [data.assign(Y=data["gaps"].fillna(4.0 + 3 * k), imp=k) for k in (1, 2, 3)]
    return pd.concat(copies, ignore_index=True)


def fits():
    data = trial()
    plain, adjusted = tc.fit("Y ~ R", data), tc.fit(FORMULA, data)
    clustered = tc.fit("Y ~ R", data, cluster="ward")
    lost = tc.fit("gaps ~ R", data, lost="keep")
    pooled = tc.fit_imputations("Y ~ R", imputations(), "imp")
    arms, subgroups = tc.fit_arms("Y ~ dose", data), tc.fit_subgroups("Y ~ R", data, "site")
    return {
        "plain": plain,
        "normal": tc.fit("Y ~ R", data, method="lrt"),
        "adjusted": adjusted,
        "calibrated": plain.calibrate(399, rng=1),
        "calibrated_adjusted": adjusted.calibrate(199, strata="site", rng=2),
        "few_deaths": tc.fit("rare ~ R", data).calibrate(199, rng=3),
        "clustered": clustered,
        "clustered_adjusted": tc.fit("Y ~ R + age", data, cluster="ward"),
        "lost": lost,
        "lost_calibrated": lost.calibrate(199, rng=4),
        "lost_adjusted": tc.fit("gaps ~ R + age", data, lost="keep"),
        "lost_values": tc.fit("gaps ~ R", data, lost=(9, 5)),
        "no_atom": tc.fit("age ~ R", data, atom=None),
        "pooled": pooled,
        "pooled_calibrated": pooled.calibrate(),
        "pooled_adjusted": tc.fit_imputations("Y ~ R + age", imputations(), "imp"),
        "arms": arms,
        "arms_calibrated": arms.calibrate(199, rng=5),
        "subgroups": subgroups,
        "subgroups_calibrated": subgroups.calibrate(199, rng=6),
    }


def follow_ups(made):
    plain, adjusted, clustered = made["plain"], made["adjusted"], made["clustered"]
    model = compat.truncComp("Y ~ R", 0, trial(), "SPLRT")
    return {
        "trial": made["lost_adjusted"].trial,
        "calibration": made["few_deaths"].calibration,
        "heterogeneity": made["subgroups"].heterogeneity(),
        "risk_heterogeneity": made["subgroups"].heterogeneity("atom_risk_diff"),
        "posterior": plain.posterior(50, rng=7),
        "posterior_adjusted": adjusted.posterior(50, rng=7),
        "posterior_clustered": clustered.posterior(50, rng=7),
        "permutation": plain.permutation_test(199, strata="site", rng=8),
        "permutation_clustered": clustered.permutation_test(199, rng=8),
        "score_test": plain.test("atom_risk_diff", 0.1, alternative="less", kind="score"),
        "one_sided_test": made["calibrated"].test("mean_diff", -0.5, alternative="greater"),
        "interval": plain.confidence_interval("atom_risk_ratio", 0.9, kind="score"),
        "region": plain.region(points=7),
        "region_clustered": clustered.region(0.9, points=7),
        "region_calibrated": made["calibrated"].region(0.9, points=7),
        "surface": made["lost"].surface(3),
        "weights": plain.weights(0.5),
        "summary": made["lost"].summary(0.9),
        "summary_clustered": clustered.summary(),
        "summary_pooled": made["pooled_calibrated"].summary(),
        "table": tc.table(plain, labels={"atom": "Died"}),
        "table_subgroups": tc.table({"All": plain, "Site": made["subgroups"]}),
        "r_model": model,
        "r_surface": compat.jointContrastCI(model, plot=False, resolution=3),
    }


def batches():
    data = trial()
    arms = np.random.RandomState(1).poisson(1.5, (2, 40, 3))
    gaps = np.where(np.arange(40)[:, None] % 9, arms, np.nan)
    ages = tuple(data["age"].to_numpy(float)[:80].reshape(2, 40, 1))
    calibrated = {"calibrate": 399, "strata": [["north", "south"] * 20] * 2, "rng": 9}
    batch = tc.splrt(*arms, confidence_level=0.9, **calibrated)
    return {
        "batch": batch,
        "intervals": batch.intervals,
        "batch_stopped": tc.lrt(*arms, calibrate=399, stop_after=10, rng=9, keepdims=True),
        "batch_lost": tc.splrt(*gaps, lost="keep", null=(0.2, -0.1), confidence_level=0.95),
        "batch_adjusted": tc.splrt(*arms, covariates=ages, confidence_level=0.9, **calibrated),
        "batch_long": tc.batch("Y ~ R", data, "half", calibrate=199, strata="site", rng=9),
        "regions": tc.regions(*arms, confidence_level=0.9, points=5, **calibrated),
        "surfaces": tc.surfaces(*gaps, [0, 0.5], [-1, 0, 1], lost=(1, 2)),
    }


def plans():
    control = tc.Arm(0.6, np.linspace(1, 9, 17), p_lost=0.1)
    treated = tc.Arm(0.75, np.linspace(3, 11, 17), p_lost=0.05)
    lost = tc.Scenario(control, treated)
    baseline = tc.Scenario(control, treated, baseline_correlation=0.5)
    options = {"replicates": 200, "n_resamples": 399, "rng": 3}
    tests = ("splrt", "lrt-calibrated", "wilcoxon", "t")
    return {
        "arm": control,
        "scenario": baseline,
        "power": tc.power(lost, [20, 30], tests=tests, direction="higher", **options),
        "power_baseline": tc.power(baseline, 25, tests=tests[:2], **options),
        "size": tc.sample_size(lost, direction="higher", **options),
    }


def results():
    made = fits()
    return made | follow_ups(made) | batches() | plans()


def values(result):
    """What a user can read from a result through public names, in the types of JSON."""
    if isinstance(result, np.ndarray) and result.size > LONGEST_LIST:
        # The weights make the sum depend on the order.
        total = np.nansum(result.ravel() * np.arange(1.0, result.size + 1))
        return {"shape": list(result.shape), "weighted_sum": float(total)}
    if isinstance(result, np.ndarray | np.generic):
        return result.tolist()
    if isinstance(result, tc.Status):
        return int(result)
    if isinstance(result, str | int | float | None):
        return result
    if isinstance(result, list | tuple):
        return [values(item) for item in result]
    found = dict(result) if isinstance(result, Mapping) else {}
    for name in dir(result):
        if name[0] != "_" and name not in NOT_VALUES and not callable(getattr(result, name)):
            found[name] = getattr(result, name)
    return {str(name): values(value) for name, value in (found | answers(result)).items()}


def answers(result):
    """What a result's methods give."""
    if isinstance(result, tc.Fit | tc.PooledFit):
        names = CONTRASTS if result.trial.has_atom else ("mean_diff", "mean_ratio")
        return {
            "standard_error()": {name: result.standard_error(name) for name in names},
            "confidence_interval()": {name: result.confidence_interval(name) for name in names},
            "test()": {name: result.test(name).pvalue for name in names},
        }
    if isinstance(result, tc.SubgroupFits):
        return {"heterogeneity": {name: result.heterogeneity(name) for name in (None, *CONTRASTS)}}
    if isinstance(result, tc.Posterior):
        return {"interval()": {name: result.interval(name, 0.8) for name in CONTRASTS}}
    if isinstance(result, tc.Summary):
        return result.to_dict()
    if isinstance(result, tc.Result | tc.PowerCurve):
        frame = result.to_frame()
        return {"to_frame()": {name: frame[name].tolist() for name in frame}}
    return {}


def command(*arguments):
    with (
        mock.patch.object(sys, "argv", ["trunccomp", *map(str, arguments)]),
        contextlib.redirect_stdout(io.StringIO()) as output,
    ):
        try:
            runpy.run_module("trunccomp", run_name="__main__")
        except SystemExit as stop:
            if stop.code:
                raise
    return output.getvalue()


def records(folder):
    one, several = folder / "trial.csv", folder / "imputations.csv"
    trial().to_csv(one, index=False)
    imputations().to_csv(several, index=False)
    calibrate = ["--calibrate", 199, "--seed", 2]
    commands = {
        "clustered": [one, "Y ~ R", "--cluster", "ward", "--permutations", 99, "--seed", 2],
        "lost": [one, "gaps ~ R", "--lost", "keep", "--posterior", 99, "--seed", 2],
        "calibrated_adjusted": [one, FORMULA, "--strata", "site", *calibrate],
        "few_deaths": [one, "rare ~ R", *calibrate],
        "arms": [one, "Y ~ dose", "--all-arms"],
        "subgroups": [one, "Y ~ R", "--by", "site", "--by", "half"],
        "pooled_calibrated": [several, "Y ~ R", "--imputations", "imp", "--calibrate"],
    }
    made = {
        name: json.loads(command("analyze", *flags, "--json")) for name, flags in commands.items()
    }
    one.unlink()
    several.unlink()
    return made


def write_json(path, entries):
    lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def write(folder):
    (folder / "study.toml").write_text(STUDY.lstrip(), encoding="utf-8")
    command("power", folder / "study.toml", "--csv", folder / "power.csv")
    command("power", folder / "study.toml", "--target", 0.6, "--csv", folder / "sizes.csv")
    stored = results() | {"study": tc.read_study(folder / "study.toml")}
    (folder / "results.pickle").write_bytes(pickle.dumps(stored, protocol=4))
    write_json(folder / "values.json", values(stored))
    write_json(folder / "record.json", records(folder))


if __name__ == "__main__":
    write(Path(sys.argv[1]))

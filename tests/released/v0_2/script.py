"""A user's script for version 0.2. Run with that version, it writes the files beside it:

    python script.py FOLDER

It must go on working as it is, so it is never edited. A later release gets a script of its own.
"""

import contextlib
import io
import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

import trunccomp as tc

FORMULA = "Y ~ R + age + C(site)"
STUDY = """
format_version = 1
n = [15, 30]
replicates = 200
seed = 4

[[scenarios]]
name = "shift"
control = { p_observed = 0.6, outcome = { distribution = "norm", loc = 3, scale = 1 } }
treated = { p_observed = 0.7, outcome = [2, 3, 3.5, 4, 6] }
"""


def trial():
    rng = np.random.RandomState(3)
    rows = np.arange(120)
    age = 50 + rows * 7 % 31
    died = rng.uniform(size=rows.size) < 0.35
    score = np.round(rng.gamma(4, 2, rows.size) + rows % 2 + age / 20, 2)
    return pd.DataFrame(
        {
            "Y": np.where(died, 0, score),
            "R": rows % 2,
            "dose": np.array(["placebo", "low", "high"])[rows % 3],
            "age": age,
            "site": np.array(list("abc"))[rows // 40],
            "sex": np.array(["F", "M"])[rows // 2 % 2],
            "died": died.astype(int),
        }
    )


def imputations():
    data = trial()
    copies = [data.assign(Y=data["Y"].mask(data.index < 6, 4.0 + 3 * k), imp=k) for k in (1, 2, 3)]
    return pd.concat(copies, ignore_index=True)


def results():
    data = trial()
    plain = tc.fit("Y ~ R", data)
    gaps = data.assign(age=data["age"].mask(data.index == 5))
    adjusted = tc.fit(FORMULA, gaps, died="died", nan_policy="omit")
    calibrated = plain.calibrate(499, rng=1)
    stratified = adjusted.calibrate(199, strata="site", rng=2)
    arms = tc.fit_arms("Y ~ dose", data)
    subgroups = tc.fit_subgroups("Y ~ R + age", data, "sex")
    pooled = tc.fit_imputations("Y ~ R", imputations(), "imp")
    permutation = adjusted.permutation_test(99, rng=3)
    control, treated = np.random.RandomState(1).poisson(2, (2, 40, 3)).astype(float)
    ages = data["age"].to_numpy(float)[:80].reshape(2, 40, 1)
    return {
        "plain": plain,
        "adjusted": adjusted,
        "calibrated": calibrated,
        "calibrated_normal": tc.fit("Y ~ R", data, method="lrt").calibrate(499, rng=1),
        "stratified": stratified,
        "calibrated_summary": calibrated.summary(),
        "stratified_summary": stratified.summary(0.9),
        "permuted_summary": adjusted.summary(permutation=permutation),
        "permutation": permutation,
        "calibration": calibrated.calibration,
        "calibrated_region": calibrated.region(0.9, points=7),
        "calibrated_test": calibrated.test("mean_diff", 0.5),
        "risk_test": plain.test("atom_risk_diff", 0.1, alternative="less"),
        "posterior": adjusted.posterior(50, rng=4),
        "plain_posterior": plain.posterior(50, rng=4),
        "arms": arms,
        "arms_summary": arms.summary(),
        "calibrated_arms_summary": arms.calibrate(199, rng=5).summary(),
        "subgroups": subgroups,
        "subgroups_summary": subgroups.summary(),
        "heterogeneity": subgroups.heterogeneity("mean_diff"),
        "pooled": pooled,
        "pooled_summary": pooled.summary(),
        "table": tc.table(adjusted, labels={"atom": "Died"}),
        "arms_table": tc.table(arms),
        "subgroups_table": tc.table(subgroups),
        "regions": tc.regions(control, treated, points=5),
        "surfaces": tc.surfaces(control, treated, mean_diff=[0, 0.5], log_odds_ratio=[-1, 0, 1]),
        "adjusted_batch": tc.splrt(control, treated, covariates=tuple(ages), confidence_level=0.9),
        "sparse_batch": tc.lrt(sparse.csc_array(control), sparse.csc_array(treated)),
    }


def command(*arguments):
    from trunccomp._cli import main

    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert main([str(argument) for argument in arguments]) == 0
    return output.getvalue()


def records(folder):
    one, several = folder / "trial.csv", folder / "imputations.csv"
    trial().to_csv(one, index=False)
    imputations().to_csv(several, index=False)
    commands = {
        "calibrated": [one, FORMULA, "--calibrate", 199, "--strata", "site", "--seed", 2],
        "posterior": [one, "Y ~ R", "--died", "died", "--posterior", 99, "--seed", 2],
        "arms": [one, "Y ~ dose", "--all-arms"],
        "subgroups": [one, "Y ~ R", "--by", "sex"],
        "pooled": [several, "Y ~ R", "--imputations", "imp"],
    }
    made = {
        name: json.loads(command("analyze", *flags, "--json")) for name, flags in commands.items()
    }
    one.unlink()
    several.unlink()
    return made


def write(folder):
    (folder / "study.toml").write_text(STUDY.lstrip(), encoding="utf-8")
    command("power", folder / "study.toml", "--csv", folder / "power.csv")
    stored = results() | {"study": tc.read_study(folder / "study.toml")}
    (folder / "results.pickle").write_bytes(pickle.dumps(stored, protocol=4))
    text = json.dumps(records(folder), indent=1) + "\n"
    (folder / "record.json").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    write(Path(sys.argv[1]))

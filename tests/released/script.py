"""A user's script for version 0.1. Run with that version, it writes the files beside it:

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
from scipy import stats

import trunccomp as tc
from trunccomp import compat

FORMULA = "Y ~ R + age + C(site)"


def trial():
    data = tc.example_data().assign(site=np.tile(list("abcab"), 10), age=np.arange(50) * 7 % 31)
    return data.assign(Y=data["Y"].mask(data.index == 3), name=[f"patient {i}" for i in range(50)])


def results():
    data = trial()
    plain = tc.fit("Y ~ R", data, nan_policy="omit")
    adjusted = tc.fit(FORMULA, data, nan_policy="omit")
    control, treated = np.random.default_rng(1).poisson(2, (2, 40, 3))
    resampled = tc.Scenario(tc.Arm(0.6, [1, 2, 3, 5, 8]), tc.Arm(0.8, [2, 4, 5, 7, 9]))
    model = compat.truncComp("Y ~ R", 0, data, "SPLRT")
    return {
        "plain": plain,
        "adjusted": adjusted,
        "normal": tc.fit(FORMULA, data, method="lrt", nan_policy="omit"),
        "arrays": tc.fit_arrays(control[:, 0], treated[:, 0]),
        "summary": adjusted.summary(0.9),
        "interval": plain.confidence_interval("combined_diff", kind="profile"),
        "region": adjusted.region(points=9),
        "surface": plain.surface(4),
        "weights": plain.weights(1.0),
        "permutation": tc.fit_arrays(control[:, 1], treated[:, 1]).permutation_test(999, rng=7),
        "stratified": tc.fit("age ~ R + C(site)", data).permutation_test(199, strata="site", rng=7),
        "batch": tc.splrt(control, treated, confidence_level=0.95),
        "single": tc.lrt(control[:, 0], treated[:, 0], null=(0.5, 0.1)),
        "scenario": resampled,
        "power": tc.power(resampled, [10, 20], replicates=300, rng=3),
        "size": tc.sample_size(resampled, replicates=300, rng=3),
        "r_model": model,
        "r_surface": compat.jointContrastCI(model, plot=False, resolution=3),
    }


def seeded_power():
    arms = tc.Arm(0.5, stats.norm(3, 1)), tc.Arm(0.6, lambda rng, size: rng.gamma(9, 0.4, size))
    tests = ("splrt", "splrt-permutation", "wilcoxon")
    return tc.power(tc.Scenario(*arms), 25, tests=tests, replicates=200, n_resamples=99, rng=5)


def command(*arguments):
    from trunccomp._cli import main

    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert main([str(argument) for argument in arguments]) == 0
    return output.getvalue()


def write(folder):
    stored = results() | {"seeded_power": seeded_power().power}
    (folder / "results.pickle").write_bytes(pickle.dumps(stored, protocol=4))
    trial().to_csv(folder / "trial.csv", index=False)
    flags = ["--drop-missing", "--permutations", 99, "--strata", "site", "--seed", 2, "--json"]
    record = json.loads(command("analyze", folder / "trial.csv", FORMULA, *flags))
    (folder / "trial.csv").unlink()
    (folder / "record.json").write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    write(Path(sys.argv[1]))

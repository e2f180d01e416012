"""The R package, beside Python's batch and R's own t-test. It must be installed for Rscript."""

import shutil
import subprocess

import pytest
from workloads import batch, splrt

# Each line that arrives is an expression, and the answer is its value.
SERVER = """
library(trunccompr)
arms <- lapply(commandArgs(TRUE), function(path) {
  matrix(readBin(path, "double", file.size(path) / 8), 100)
})
x <- arms[[1]][, 1]
y <- arms[[2]][, 1]
outcome <- c(x, y)
observed <- as.integer(outcome != 0)
arm <- rep(0:1, each = 100)
many <- function() sum(trunc_comp_many(arms[[1]], arms[[2]], method = "splrt")$statistic)
t_tests <- function(trials) {
  mean(vapply(trials, function(i) t.test(arms[[1]][, i], arms[[2]][, i])$p.value, 0))
}
requests <- file("stdin", "r")
while (length(line <- readLines(requests, 1))) {
  cat(sprintf("%.17g\\n", eval(str2lang(line))))
  flush(stdout())
}
"""
CALLS = 500


@pytest.fixture(scope="module")
def arms():
    return batch(100)


@pytest.fixture(scope="module")
def in_r(arms, tmp_path_factory):
    """`in_r(expression)` is a call that evaluates it in one R session, which has the arms."""
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", "library(trunccompr)"], capture_output=True).returncode
    ):
        pytest.skip("needs R with trunccompr")
    folder = tmp_path_factory.mktemp("r")
    (folder / "server.R").write_text(SERVER)
    for name, arm in zip(("control", "treated"), arms, strict=True):
        arm.tofile(folder / name)
    command, pipe = ["Rscript", "server.R", "control", "treated"], subprocess.PIPE
    with subprocess.Popen(command, cwd=folder, stdin=pipe, stdout=pipe, text=True) as session:

        def evaluate(expression):
            print(expression, file=session.stdin, flush=True)
            return float(session.stdout.readline())

        yield lambda expression: lambda: evaluate(expression)


def bench_batch_beside_python(compare, in_r, arms):
    found, expected = compare(
        "R's trunc_comp_many, 20,000 trials",
        in_r("many()"),
        "tc.splrt",
        lambda: splrt(*arms).statistic.sum(),
        at_most=1.3,
        rounds=41,
    )
    assert found == pytest.approx(expected, rel=1e-10)


def bench_batch_beside_a_loop(compare, in_r, arms):
    trials = len(arms[0])
    total, mean_pvalue = compare(
        "R's trunc_comp_many, 20,000 trials",
        in_r("many()"),
        "a loop over t.test",
        in_r(f"t_tests(1:{trials})"),
        at_most=0.02,
        rounds=5,
    )
    assert total / trials == pytest.approx(2, rel=0.05)
    assert mean_pvalue == pytest.approx(0.5, rel=0.05)


def bench_one_call(compare, in_r, arms):
    def repeated(call):
        return in_r(f"{{for (i in 1:{CALLS}) found <- {call}; found$statistic}}")

    found, _ = compare(
        f"{CALLS} calls of R's trunc_comp, from vectors",
        repeated("trunc_comp(outcome, observed, arm, 'splrt')"),
        "t.test",
        repeated("t.test(x, y)"),
        at_most=4,
    )
    assert found == pytest.approx(splrt(arms[0][0], arms[1][0]).statistic, rel=1e-10)

"""What the package prints fits the code page that Windows gives to redirected output."""

SCRIPT = """
import io, sys, warnings
import trunccomp as tc
from trunccomp import compat
from trunccomp._cli import main

sys.stdout = file = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
warnings.simplefilter("always")
warnings.showwarning = lambda message, *_: print(message)
data = tc.example_data().assign(site=lambda frame: frame.index % 2)
fit = tc.fit("Y ~ R", data)
permuted = fit.permutation_test(99, rng=1)
groups = tc.fit_subgroups("Y ~ R", data, by="site")
scenario = tc.Scenario(tc.Arm(0.3, [1, 2, 3]), tc.Arm(0.6, [2, 4, 5]))
for result in (
    fit,
    fit.summary(permutation=permuted),
    permuted,
    fit.test("mean_diff"),
    fit.calibrate(99, rng=1),
    fit.posterior(1000, rng=1),
    tc.fit("Y ~ R + site", data),
    tc.fit_arrays([1, 2, 3], [0, 0, 4, 5]),  # An infinite odds ratio, and every kind of advice.
    tc.table(tc.fit_arrays([1, 2, 3], [0, 0, 4, 5])),
    tc.fit_arms("Y ~ R", data),
    groups,
    tc.table(groups),
    tc.pool([fit, fit]),
    tc.splrt([1, 2, 0], [0, 4, 5], confidence_level=0.95),
    tc.power(scenario, 10, replicates=100, rng=1),
    tc.sample_size(scenario, replicates=100, rng=1),
):
    print(result, repr(result))
compat.confint(compat.truncComp("Y ~ R", atom=0, data=data, method="SPLRT"))

# The command line shows a character that the code page lacks by its code.
for command in ("example", "example --help", "analyze --help", "power --help"):
    try:
        main(command.split())
    except SystemExit:
        pass
print(file.buffer.getvalue(), file=sys.__stdout__)
"""


def test_nothing_printed_is_beyond_cp1252(run_python):
    printed = run_python(SCRIPT)
    assert "Sample size for 80% power" in printed
    assert "usage: trunccomp power" in printed
    assert r"\\u" not in printed

"""What an import loads, and what works without the optional packages."""

import json

OPTIONAL = "matplotlib distributed dask python_calamine pyreadstat rdata"
ONLY_FOR_TESTS = "polars pyarrow statsmodels mpmath openpyxl joblib hypothesis pytest"


def test_heavy_packages_load_only_when_a_call_needs_them(run_python):
    output = run_python("""
        import json, sys
        import numpy
        before = set(sys.modules)

        def loaded():
            packages = {name.partition(".")[0] for name in set(sys.modules) - before}
            return sorted(packages - sys.stdlib_module_names)

        import trunccomp as tc
        on_import = loaded()
        data = [0, 1, 3, 4], [0, 0, 2, 5, 6]
        tc.splrt(*data, confidence_level=0.95), tc.lrt(*data)
        str(tc.fit_arrays(*data))
        print(json.dumps([on_import, list(sys.modules)]))
    """)
    on_import, after_calls = json.loads(output)
    assert set(on_import) - {"numpy"} == {"trunccomp"}
    assert not {"pandas", "formulaic", "scipy.stats", "tqdm", *OPTIONAL.split()} & set(after_calls)


def test_without_the_optional_packages(run_python):
    output = run_python(f"""
        import json, sys
        from pathlib import Path

        # None in sys.modules makes an import fail as if the package were not installed.
        sys.modules.update(dict.fromkeys({f"{OPTIONAL} {ONLY_FOR_TESTS}".split()}))
        import trunccomp as tc
        from trunccomp import compat

        tc.example_data().set_axis(["a", "b"], axis=1).to_csv("trial.csv", index=False)
        frame = tc.read_table("trial.csv")
        arm, outcome = sorted(frame, key=lambda name: frame[name].nunique())
        fit = tc.fit(f"{{outcome}} ~ {{arm}}", frame)
        summary = fit.summary()
        str(summary), summary._repr_html_(), summary.to_frame()
        fit.permutation_test(99, rng=0)
        scenario = tc.Scenario.from_data([0, 1, 3, 4], [0, 0, 2, 5, 6])
        tc.power(scenario, 60, replicates=20, rng=0).to_frame()

        def draw():
            from trunccomp import plot
            plot.surface(fit)

        def read(name, start):
            Path(name).write_bytes(start + bytes(600))
            return lambda: tc.read_table(name)

        messages = []
        for call in draw, read("a.sav", b"$FL2"), read("a.rds", b"X\\n\\0\\0\\0\\3"):
            try:
                call()
            except ImportError as error:
                messages.append(str(error))
        print(json.dumps(messages))
    """)
    for message, extra in zip(json.loads(output), ("plot", "io", "io"), strict=True):
        assert "pip install" in message
        assert f"extra '{extra}'" in message

"""Public names are a promise, so adding one or losing one must be deliberate."""

import importlib
import importlib.metadata
import importlib.resources
import inspect
import pkgutil
import typing

import pytest

import trunccomp as tc

PUBLIC = {
    "trunccomp": """
        splrt lrt fit fit_arrays Fit Status DegenerateDataWarning Arm Scenario power sample_size
        interim_levels
        read_table example_data build_info plot
        native get_include batch regions surfaces Regions Surfaces
        Interval Intervals Result Trial Summary Region Surface Weights PermutationResult
        PowerCurve SampleSize Study read_study
        Calibration ContrastTest Posterior table Table
        fit_arms ArmFits fit_subgroups SubgroupFits Heterogeneity fit_imputations pool PooledFit
    """,
    "trunccomp.plot": "histograms surface intervals power overview study save check_path "
    "distributions posterior forest",
    "trunccomp.native": "splrt lrt splrt_calibrated lrt_calibrated splrt_intervals lrt_intervals "
    "splrt_region lrt_region",
    "trunccomp.compat": """
        TruncComp JointContrast
        truncComp truncComp_default summary confint jointContrastCI simulateTruncatedData
    """,
}
SUBMODULES = {"compat", "native", "plot"}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_exact_names(name):
    assert sorted(importlib.import_module(name).__all__) == sorted(PUBLIC[name].split())


def test_nothing_else_looks_public():
    modules = {module.name for module in pkgutil.iter_modules(tc.__path__)}
    assert {name for name in modules if not name.startswith("_")} == SUBMODULES
    assert {name for name in dir(tc) if not name.startswith("_")} - {"compat"} == set(tc.__all__)


@pytest.mark.parametrize("name", PUBLIC)
def test_public_functions_show_an_example(name):
    module = importlib.import_module(name)
    members = {member: getattr(module, member) for member in module.__all__}
    assert all(member.__doc__ for member in members.values())
    functions = {key: value for key, value in members.items() if inspect.isfunction(value)}
    assert [key for key, function in functions.items() if ">>>" not in function.__doc__] == []


ARRAY_TEST = (
    "control, treated, *, atom=0, axis=0, null=(0, 0), nan_policy='propagate', "
    "confidence_level=None, workers=None, covariates=None, calibrate=None, strata=None, rng=None, "
    "stop_after=None, lost=None, keepdims=False, contrasts=None, cluster=None"
)
SIGNATURES = {
    "splrt": ARRAY_TEST,
    "lrt": ARRAY_TEST,
    "fit": "formula, data, *, atom=0, method='splrt', control=None, treated=None, observed=None, "
    "died=None, nan_policy='raise', lost=None, cluster=None",
    "fit_arrays": "control, treated, *, atom=0, method='splrt', nan_policy='raise', lost=None",
    "read_table": "path, *, sheet=None, encoding=None, sep=None, decimal=None, "
    "header=None, missing=None, formula=None, columns=(), keep=None",
    "power": "scenario, n, *, tests=('splrt', 'lrt', 'wilcoxon', 't'), alpha=0.05, "
    "replicates=10000, ratio=1, n_resamples=999, rng=None, workers=None, executor=None, "
    "progress=None, direction=None, looks=None, spending='obrien-fleming', "
    "favouring='combined_diff'",
    "interim_levels": "looks, alpha=0.05, spending='obrien-fleming'",
}


@pytest.mark.parametrize("name", SIGNATURES)
def test_arguments_and_defaults(name):
    parameters = inspect.signature(getattr(tc, name)).parameters.values()
    bare = inspect.Signature([p.replace(annotation=p.empty) for p in parameters])
    assert str(bare) == f"({SIGNATURES[name]})"


@pytest.mark.parametrize("name", PUBLIC)
def test_classes_have_their_source_and_annotations(name):
    module = importlib.import_module(name)
    for kind in filter(inspect.isclass, map(vars(module).get, module.__all__)):
        assert f"class {kind.__name__}" in inspect.getsource(kind)
        assert typing.get_type_hints(kind).keys() >= inspect.get_annotations(kind).keys()


def test_status_bits():
    assert tc.Status.OK == 0
    assert {flag.name: flag.value for flag in tc.Status} == {
        "FEW_OBSERVED": 1,
        "NO_ATOMS": 2,
        "NO_OVERLAP": 4,
        "ZERO_CELL": 8,
        "MISSING": 16,
        "NOT_CONVERGED": 32,
        "INESTIMABLE": 64,
        "FEW_CLUSTERS": 128,
    }


def test_build_info():
    info = tc.build_info()
    assert set(info) == {"version", "compiler", "simd", "simd_available"}
    assert info["version"] == tc.__version__ == importlib.metadata.version("trunccomp")
    assert {info["simd"], "baseline"} <= set(info["simd_available"])


def test_type_information_is_shipped():
    package = importlib.resources.files("trunccomp")
    assert (package / "py.typed").is_file()
    assert (package / "_core.pyi").is_file()

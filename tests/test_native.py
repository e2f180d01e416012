"""The C interface, through ctypes, numba and a C extension."""

import shutil
import subprocess
import sys
import sysconfig

import numpy as np
import pytest

import trunccomp as tc
from samples import arms

BAD_ARGUMENT = 256


def call(name, control, treated, *arguments, atom=0.0):
    out = np.zeros(4)
    function = getattr(tc.native, name)
    return function(
        control.ctypes, len(control), treated.ctypes, len(treated), atom, *arguments, out.ctypes
    ), out


@pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")
@pytest.mark.parametrize("method", ["splrt", "lrt"])
@pytest.mark.parametrize("shift", [0, 1])
def test_each_function_gives_what_the_fit_gives(method, shift):
    x, y = (arm + shift for arm in arms(3))
    fit = tc.fit_arrays(x, y, method=method)
    seed = int(np.random.default_rng(7).integers(2**64, dtype=np.uint64))
    for name, arguments, own in (
        (method, (), fit),
        (f"{method}_calibrated", (299, seed), fit.calibrate(299, rng=7)),
    ):
        status, out = call(name, x, y, *arguments)
        assert status == own.status
        np.testing.assert_allclose(
            out, [own.statistic, own.pvalue, own.mean_diff, own.log_odds_ratio], rtol=1e-14
        )
    ends = [fit.confidence_interval(name, 0.9) for name in ("mean_diff", "log_odds_ratio")]
    np.testing.assert_allclose(
        call(f"{method}_intervals", x, y, 0.9)[1], np.ravel(ends), rtol=1e-12
    )
    means, region = np.zeros(4), fit.region(0.9, points=4)
    _, odds = call(f"{method}_region", x, y, 0.9, 4, means.ctypes)
    np.testing.assert_array_equal([means, odds], [region.mean_diff, region.log_odds_ratio])


def test_bad_input_gives_a_status_and_nan():
    x, y = arms(3)
    for (status, out), expected in [
        (call("splrt", np.r_[x, np.nan], y), tc.Status.MISSING),
        (call("lrt", x[:0], y), tc.Status.MISSING),
        (call("splrt", np.r_[x, np.inf], y), BAD_ARGUMENT),
        (call("splrt", x, y, atom=np.nan), BAD_ARGUMENT),
        (call("splrt_intervals", x, y, 95.0), BAD_ARGUMENT),
        (call("splrt_calibrated", x, y, 0, 1), BAD_ARGUMENT),
    ]:
        assert status == expected
        assert np.isnan(out).all()
    assert tc.native.splrt(None, 3, y.ctypes, 3, 0, x.copy().ctypes) == BAD_ARGUMENT
    assert tc.native.splrt(x.ctypes, -3, y.ctypes, 3, 0, x.copy().ctypes) == BAD_ARGUMENT
    assert tc.native.splrt(x.ctypes, 3, y.ctypes, 3, 0, None) == BAD_ARGUMENT
    assert call("lrt_region", x, y, 0.9, 4, None)[0] == BAD_ARGUMENT


def test_numba_calls_it_from_many_threads(run_python):
    pytest.importorskip("numba")
    code = """
import numba, numpy as np, trunccomp as tc

@numba.njit(parallel=True)
def loop(x, y):
    out = np.empty((len(x), 4))
    for i in numba.prange(len(x)):
        tc.native.splrt(x[i].ctypes, x.shape[1], y[i].ctypes, y.shape[1], 0.0, out[i].ctypes)
    return out

x, y = np.random.default_rng(1).poisson(1, (2, 500, 80)).astype(float)
print(np.array_equal(loop(x, y)[:, 0], tc.splrt(x, y, axis=1).statistic))
"""
    assert run_python(code) == "True\n"


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs cc on Linux")
def test_an_extension_needs_only_the_header(tmp_path, run_python):
    (tmp_path / "user.c").write_text(
        """
        #define TRUNCCOMP_FROM_PYTHON
        #include <trunccomp.h>
        double statistic(void) {
          const double x[] = {0, 0, 3, 5, 6, 8, 9, 12}, y[] = {0, 0, 0, 7, 11, 13, 14, 18};
          double out[4];
          return trunccomp_import() || trunccomp_splrt(x, 8, y, 8, 0, out) ? -1 : out[0];
        }
        """
    )
    folders = (f"-I{folder}" for folder in (tc.get_include(), sysconfig.get_path("include")))
    library = tmp_path / "user.so"
    subprocess.run(
        ["cc", "-std=c99", "-shared", "-fPIC", *folders, tmp_path / "user.c", "-o", library],
        check=True,
    )
    code = (
        f"import ctypes; f = ctypes.PyDLL({str(library)!r}).statistic; f.restype = ctypes.c_double"
    )
    assert run_python(code + "; print(round(f(), 3))") == "7.615\n"


@pytest.mark.parametrize("spoil", [lambda x: np.c_[x, x][:, 0], lambda x: x[::-1], np.float32])
def test_an_array_that_would_be_misread_is_refused(spoil):
    x, y = arms(3)
    with pytest.raises(ValueError, match="splrt takes contiguous arrays of float64"):
        call("splrt", x, spoil(y))
    with pytest.raises(ValueError, match="contiguous"):
        tc.native.lrt(x.ctypes, len(x), y.ctypes, len(y), 0, spoil(np.zeros(4)).ctypes)


def test_a_function_that_was_imported_by_name_reaches_another_process(tmp_path, run_python):
    pytest.importorskip("numba")
    pytest.importorskip("cloudpickle")
    path = str(tmp_path / "parcel")
    run_python(f"""
import cloudpickle, numba, numpy as np
from trunccomp.native import splrt

def statistic(x, y):
    out = np.empty(4)
    splrt(x.ctypes, len(x), y.ctypes, len(y), 0.0, out.ctypes)
    return out[0]

with open({path!r}, "wb") as file:
    cloudpickle.dump([statistic, numba.njit(statistic)], file)
""")
    found = run_python(f"""
import pathlib, pickle, numpy as np
x, y = np.array([[0.0, 0, 3, 5, 6, 8, 9, 12], [0, 0, 0, 7, 11, 13, 14, 18]])
print(*(round(f(x, y), 3) for f in pickle.loads(pathlib.Path({path!r}).read_bytes())))
""")
    assert found == "7.615 7.615\n"

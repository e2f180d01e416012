"""Ctrl-C stops work that would take minutes, and leaves the package usable."""

import json

# The signal comes from a Python thread, so it can only come in time if the GIL is released. The
# clock is CPU time, which a busy machine does not stretch.
SCRIPT = """
import json, signal, threading, time
import numpy as np
import trunccomp as tc

signal.signal(signal.SIGINT, signal.default_int_handler)
rng = np.random.default_rng(0)
size = 100_000
values = rng.lognormal(size=size + 500) * (rng.random(size + 500) < 0.7)
windows = np.lib.stride_tricks.sliding_window_view(values, size)
fit = tc.fit_arrays(windows[0], windows[-1])
expected = tc.splrt(values[:99], values[99:200], confidence_level=0.95).statistic
calibrated = fit.calibrate(199, rng=0, workers=2)
jobs = {
    "one worker": lambda: tc.splrt(windows[:, None], windows, axis=-1, workers=1),
    "two workers": lambda: tc.splrt(windows[:, None], windows, axis=-1, workers=2),
    "patients on axis 0": lambda: tc.lrt(windows.T[:, None], windows.T[..., None], workers=2),
    "regions": lambda: tc.regions(windows, windows[0], axis=-1, points=60, workers=2),
    "surfaces": lambda: tc.surfaces(windows, windows[0], np.arange(999) / 99, [0], axis=-1),
    "permutations": lambda: fit.permutation_test(10**6, rng=0, workers=2),
    "posterior": lambda: fit.posterior(10**6, rng=0, workers=2),
    "calibration": lambda: fit.calibrate(10**6, rng=0, workers=2),
    "a calibrated region": lambda: calibrated.region(0.5, points=10**4),
}

def press_ctrl_c(due):
    while time.process_time() < due:
        time.sleep(0.01)
    signal.raise_signal(signal.SIGINT)

delays = {}
for name, job in jobs.items():
    due = time.process_time() + 0.3
    threading.Thread(target=press_ctrl_c, args=[due], daemon=True).start()
    try:
        job()
    except KeyboardInterrupt:
        delays[name] = time.process_time() - due
    assert tc.splrt(values[:99], values[99:200]).statistic == expected
print(json.dumps(delays))
"""


def test_ctrl_c_is_answered_within_a_second_of_work(run_python):
    delays = json.loads(run_python(SCRIPT))
    assert len(delays) == 9
    assert max(delays.values()) < 1, delays

"""Python exits cleanly while daemon threads are in the core."""

import re
from pathlib import Path

import pytest

# An object that is slow to be freed holds the exit open, so that every thread asks for the GIL
# during it: a long call to look for Ctrl-C, and a short one to return.
SCRIPT = """
import threading, time
import numpy as np
import trunccomp as tc

class Slow:
    def __del__(self, sleep=time.sleep):
        sleep(0.4)

values = np.arange(600.0) % 7
batch = np.broadcast_to(values[:, None], (600, 2000))
fit = tc.fit_arrays(values[:300], values[299:])
started = threading.Event()

def work():
    while True:
        started.set()
        {call}

threading.Thread(target=work, daemon=True).start()
started.wait()
time.sleep(0.2)
# The running thread keeps this script's own variables alive.
np.slow = Slow()
print("done")
"""


@pytest.mark.parametrize(
    "call",
    [
        "fit.permutation_test(10**11, rng=0, workers=1)",
        "fit.permutation_test(10**11, rng=0, workers=2)",
        "tc.splrt(batch, batch[1:], workers=2)",
        "tc._core.search_size(lambda n, count: time.sleep(0.01) or 0.0, 0.8, 100, 2, 10**6)",
    ],
)
def test_a_daemon_thread_does_not_abort_the_exit(run_python, call):
    assert run_python(SCRIPT.format(call=call)).strip() == "done"


def test_no_binding_uses_the_guards_that_abort():
    sources = list((Path(__file__).parents[2] / "cpp" / "bindings").glob("*.[ch]pp"))
    assert sources
    unsafe = re.compile(r"gil_scoped_(release|acquire)|Py_BEGIN_ALLOW_THREADS")
    assert [path.name for path in sources if unsafe.search(path.read_text("utf-8"))] == []

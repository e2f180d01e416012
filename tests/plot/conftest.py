import warnings

import numpy as np
import pytest

import trunccomp as tc


@pytest.fixture
def ax():
    """Axes that pyplot knows nothing of. Drawing them at the end shows up what only fails then."""
    figure = pytest.importorskip("matplotlib.figure").Figure(dpi=50)
    yield figure.subplots()
    figure.draw_without_rendering()


@pytest.fixture
def arms():
    rng = np.random.default_rng(1)
    return [
        np.where(rng.random(size) < share, rng.normal(mean, 1, size), 0)
        for size, share, mean in [(40, 0.75, 5), (80, 0.55, 6)]
    ]


@pytest.fixture
def fit(arms):
    return tc.fit_arrays(*arms)


@pytest.fixture
def degenerate_fit():
    def build(control, treated, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", tc.DegenerateDataWarning)
            return tc.fit_arrays(control, treated, **options)

    return build


@pytest.fixture
def line():
    """The points of the one line with a label, as rows of (x, y)."""

    def find(ax, label):
        (found,) = (drawn for drawn in ax.lines if drawn.get_label() == label)
        return found.get_xydata()

    return find


@pytest.fixture
def curve():
    scenario = tc.Scenario.from_data([0, 0, 3, 4, 6, 7], [0, 4, 5, 7, 8, 8])
    return tc.power(scenario, [300, 100, 200], alpha=0.1, replicates=200, rng=1)

import numpy as np
import pytest
from numpy.testing import assert_allclose

from trunccomp._base.contrasts import CONTRASTS
from trunccomp.plot import _ticks as ticks

PLAIN = str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789", ",")


def read(ax):
    labels = [label.get_text() for label in ax.get_xticklabels()]
    return np.array([float(label.replace("×10", "e").translate(PLAIN)) for label in labels])


@pytest.mark.parametrize("inches", [2.5, 7])
@pytest.mark.parametrize(
    "limits", [(0, 60_000), (-3e-9, 2e-8), (-0.31, 0.1), (1e6, 1e6 + 0.5), (-1e180, 4e180), (9, 2)]
)
def test_numbers_are_true_and_apart(ax, assert_legible, limits, inches):
    ticks.tick_numbers(ax.xaxis)
    ax.figure.set(figwidth=inches, layout_engine="constrained")
    ax.set(xlim=limits, yticks=[])
    assert_legible(ax.figure)
    assert len(ax.get_xticks()) >= 2
    assert_allclose(read(ax), ax.get_xticks(), rtol=0, atol=1e-6 * np.ptp(limits))


@pytest.mark.parametrize("inches", [2.5, 7])
@pytest.mark.parametrize("limits", [(0.997, 1.002), (0.4, 2.2), (0.9, 40), (1e-5, 1e9), (200, 900)])
def test_ratios_are_true_and_apart(ax, assert_legible, limits, inches):
    ax.set(xscale="log", xlim=limits, yticks=[])
    ticks.tick_contrast(ax.xaxis, CONTRASTS["odds_ratio"])
    ax.figure.set(figwidth=inches, layout_engine="constrained")
    assert_legible(ax.figure)
    assert len(ax.get_xticks()) >= 2
    assert_allclose(read(ax), ax.get_xticks())
    assert 1 in read(ax) or limits[0] > 1


def test_the_users_own_ticks_keep_their_digits(ax):
    ticks.tick_numbers(ax.xaxis)
    ax.set_xticks([0, 10, 12.25])
    assert list(read(ax)) == [0, 10, 12.25]

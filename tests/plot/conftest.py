import itertools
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
def written():
    """All the text that a figure shows, once it is laid out, except for ticks."""
    text = pytest.importorskip("matplotlib.text").Text

    def find(figure):
        figure.draw_without_rendering()
        ticks = {
            label
            for tick in figure.findobj(lambda artist: hasattr(artist, "label1"))
            for label in (tick.label1, tick.label2)
        }
        shown = dict.fromkeys(figure.findobj(text))
        return [t for t in shown if t.get_text() and t.get_visible() and t not in ticks]

    return find


@pytest.fixture
def assert_legible(written):
    """No two texts or tick labels overlap, and none leaves the page."""

    def check(figure):
        texts = written(figure)
        for axis in figure.findobj(lambda artist: hasattr(artist, "majorTicks")):
            low, high = sorted(axis.get_view_interval())
            ticks = axis.get_major_ticks() + axis.get_minor_ticks() if axis.get_visible() else []
            labels = [
                label
                for tick in ticks
                if low <= tick.get_loc() <= high
                for label in (tick.label1, tick.label2)
            ]
            texts += [label for label in labels if label.get_visible() and label.get_text()]
        boxes = [(text.get_text(), text.get_window_extent().padded(-0.5)) for text in texts]
        assert [
            (first, second)
            for (first, one), (second, other) in itertools.combinations(boxes, 2)
            if one.overlaps(other)
        ] == []
        page = figure.bbox
        assert [
            t for t, box in boxes if not (page.contains(*box.p0) and page.contains(*box.p1))
        ] == []

    return check


@pytest.fixture
def ratio_at():
    """The ratios that a reader would read off an axis's labels at some places on it."""

    def read(axis, places):
        axis.figure.draw_without_rendering()
        ratios = [float(label.get_text().replace(",", "")) for label in axis.get_ticklabels()]
        assert len(ratios) >= 3
        return np.exp(np.polyval(np.polyfit(axis.get_ticklocs(), np.log(ratios), 1), places))

    return read


@pytest.fixture
def curve():
    scenario = tc.Scenario.from_data([0, 0, 3, 4, 6, 7], [0, 4, 5, 7, 8, 8])
    return tc.power(scenario, [300, 100, 200], alpha=0.1, replicates=200, rng=1)

"""Simulated patients: who survives with which value, who is lost, and their baseline scores."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trunccomp._planning.arguments import Sizes
from trunccomp._planning.groups import Groups
from trunccomp._planning.outcomes import Sampler

# A block has about this many patients. That is at most 2 MB of draws and some milliseconds of work,
# beside which Python's overhead is small.
BLOCK_PATIENTS = 2**18
# A block has at most this many trials, as tiny trials would otherwise make blocks that take long to
# test.
_MOST_BLOCK_REPLICATES = 4096


class ArmModel(NamedTuple):
    """All that it takes to draw one arm."""

    name: str
    p_observed: float
    p_lost: float
    sampler: Sampler
    atom: float
    correlation: float | None
    """That of the baseline with the outcome."""
    mean: float = math.nan
    sd: float = math.nan
    p_survival: float = math.nan
    """Unlike `p_observed`, it allows for drawn values that equal the atom. These three figures can
    be slow to find, and are NaN unless the trial's draws need them."""


class ArmDraws(NamedTuple):
    """`ArmDraws` of cpp/planning/simulated_trials.hpp."""

    counts: NDArray[np.int64]
    values: NDArray[np.float64]
    baseline: NDArray[np.float64] | None = None
    """With a row for each replicate, or with sites or clusters in one row like the values."""
    cluster_sizes: NDArray[np.int64] | None = None
    figures: tuple[float, ...] = (0, 0, 0)

    def between(self, start: int, stop: int) -> ArmDraws:
        kept = slice(self.counts[:start].sum(), self.counts[:stop].sum())
        baseline, sizes = self.baseline, self.cluster_sizes
        if baseline is not None:
            baseline = baseline[start:stop] if baseline.ndim == 2 else baseline[kept]
        sizes = None if sizes is None else sizes[start:stop]
        return ArmDraws(self.counts[start:stop], self.values[kept], baseline, sizes, self.figures)


class DrawnTrials(NamedTuple):
    """Consecutive replicates of one block. `first_seed` + i is the core's seed for the ith."""

    sizes: Sizes
    """What is randomised to each arm: patients, or clusters."""
    control: ArmDraws
    treated: ArmDraws
    first_seed: int
    groups: Groups = Groups()

    def between(self, start: int, stop: int) -> DrawnTrials:
        control, treated = (arm.between(start, stop) for arm in (self.control, self.treated))
        return DrawnTrials(self.sizes, control, treated, self.first_seed + start, self.groups)


def block_length(sizes: Sizes) -> int:
    return min(max(BLOCK_PATIENTS // sum(sizes), 1), _MOST_BLOCK_REPLICATES)


def draw_trials(
    arms: Sequence[ArmModel],
    groups: Groups,
    seed: int,
    sizes: Sizes,
    replicates: int,
    wanted: range,
) -> Iterator[DrawnTrials]:
    """The `wanted` replicates. A block is drawn whole, even if only a part of it is wanted."""
    length, units = block_length(sizes), sizes.in_clusters(groups.mean_size)
    for block in range(wanted.start // length, (wanted.stop - 1) // length + 1):
        first = block * length
        count = min(length, replicates - first)
        # SFC64 is the fastest of NumPy's generators, and drawing is half of the work.
        stream = np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(*sizes, block)))
        rng, first_seed = np.random.Generator(stream), stream.random_raw() >> 1
        drawn = [_draw_values(*each, groups, count, rng) for each in zip(arms, units, strict=True)]
        # The baseline and the losses are drawn last, so that asking for them changes none of the
        # values above.
        drawn = [_add_baseline(*each, groups, rng) for each in zip(arms, units, drawn, strict=True)]
        control, treated = (
            own._replace(values=lose(arm, own.values, rng))
            for arm, own in zip(arms, drawn, strict=True)
        )
        trials = DrawnTrials(units, control, treated, first_seed, groups)
        yield trials.between(max(wanted.start - first, 0), wanted.stop - first)


def _draw_values(
    arm: ArmModel, units: int, groups: Groups, count: int, rng: np.random.Generator
) -> ArmDraws:
    if not groups:
        counts = rng.binomial(units, arm.p_observed, count)
        return ArmDraws(counts, arm.sampler.draw(rng, int(counts.sum()), arm.atom, arm.name))
    sizes = rng.choice(groups.cluster_size, (count, units)) if groups.cluster_size else None
    counts = np.full(count, units) if sizes is None else sizes.sum(axis=1)
    values = _draw_survivors(arm, int(counts.sum()), rng)
    return ArmDraws(counts, values, None, sizes, (arm.mean, arm.sd, arm.p_survival))


def lose(
    arm: ArmModel, values: NDArray[np.float64], rng: np.random.Generator
) -> NDArray[np.float64]:
    """Make each survivor's value NaN with the arm's probability of being lost."""
    if not arm.p_lost:
        return values
    return np.where((rng.random(values.shape) < arm.p_lost) & (values != arm.atom), np.nan, values)


def _add_baseline(
    arm: ArmModel, patients: int, drawn: ArmDraws, groups: Groups, rng: np.random.Generator
) -> ArmDraws:
    """A baseline is c (y - mean) / sd + √(1 - c²) ε, with the moments of the arm's distribution.

    The dead get theirs from a value that is drawn and then discarded, so it does not predict death.
    """
    if arm.correlation is None:
        return drawn
    values = drawn.values
    if not groups:
        values = np.full((drawn.counts.size, patients), arm.atom)
        values[np.arange(patients) < drawn.counts[:, None]] = drawn.values
        dead = values == arm.atom
        values[dead] = _draw_survivors(arm, int(dead.sum()), rng)
    noise = math.sqrt(1 - arm.correlation**2) * rng.standard_normal(values.shape)
    return drawn._replace(baseline=arm.correlation * (values - arm.mean) / arm.sd + noise)


def _draw_survivors(arm: ArmModel, count: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """Values of which none is the atom."""
    values = arm.sampler.draw(rng, count, arm.atom, arm.name)
    if (usable := values[values != arm.atom]).size < count:
        return rng.choice(usable if usable.size else [arm.mean], count)
    return values

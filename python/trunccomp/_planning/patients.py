"""Simulated patients: who survives with which value, who is lost, and their baseline scores."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trunccomp._planning.arguments import Sizes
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
    baseline: tuple[float, float, float] | None
    """Its correlation with the outcome, and the mean and standard deviation of the outcome."""


class Patients(NamedTuple):
    """One arm's patients in random order, with a row for each replicate."""

    outcomes: NDArray[np.float64]
    baseline: NDArray[np.float64] | None


class ArmDraws(NamedTuple):
    """How many values each replicate has, and all of them, end to end. NaN is a lost survivor."""

    counts: NDArray[np.int64]
    values: NDArray[np.float64]
    baseline: NDArray[np.float64] | None = None
    """With a row for each replicate, in the order of `outcomes`."""

    def between(self, start: int, stop: int) -> ArmDraws:
        first, counts = self.counts[:start].sum(), self.counts[start:stop]
        baseline = None if self.baseline is None else self.baseline[start:stop]
        return ArmDraws(counts, self.values[first : first + counts.sum()], baseline)

    def outcomes(self, patients: int, atom: float) -> NDArray[np.float64]:
        """A row for each replicate, in which the values come first and the atoms last."""
        outcomes = np.full((self.counts.size, patients), atom)
        outcomes[np.arange(patients) < self.counts[:, None]] = self.values
        return outcomes

    def placed(self, has_value: NDArray[np.bool_], atom: float) -> Patients:
        """Put each replicate's values, in their order, where its row of `has_value` is true."""
        outcomes = np.full(has_value.shape, atom)
        outcomes[has_value] = self.values
        if self.baseline is None:
            return Patients(outcomes, None)
        had_value = np.arange(has_value.shape[1]) < self.counts[:, None]
        baseline = np.empty_like(self.baseline)
        baseline[has_value] = self.baseline[had_value]
        baseline[~has_value] = self.baseline[~had_value]
        return Patients(outcomes, baseline)


class DrawnTrials(NamedTuple):
    """Consecutive replicates of one block. `first_seed` + i seeds the permutations of the ith."""

    sizes: Sizes
    control: ArmDraws
    treated: ArmDraws
    first_seed: int

    def in_random_order(self, atom: float) -> list[Patients]:
        """Each arm as a user sees it: its first patients are a smaller trial of the same kind.

        The values and the losses are independent already, so only the dead need random places. The
        values keep their order, on which a calibration's seeded assignments depend.
        """
        patients = sum(self.sizes)
        # Each trial's seed picks its own stretch of one stream, however a block is cut into tasks.
        stream = np.random.PCG64DXSM(0)
        stream.advance(self.first_seed * patients)
        keys = np.random.Generator(stream).random((self.control.counts.size, patients))
        return [
            arm.placed(own.argsort(axis=1) < arm.counts[:, None], atom)
            for arm, own in zip(self[1:3], np.hsplit(keys, [self.sizes.control]), strict=True)
        ]


def block_length(sizes: Sizes) -> int:
    return min(max(BLOCK_PATIENTS // sum(sizes), 1), _MOST_BLOCK_REPLICATES)


def draw_trials(
    arms: Sequence[ArmModel], seed: int, sizes: Sizes, replicates: int, wanted: range
) -> Iterator[DrawnTrials]:
    """The `wanted` replicates. A block is drawn whole, even if only a part of it is wanted."""
    length = block_length(sizes)
    for block in range(wanted.start // length, (wanted.stop - 1) // length + 1):
        first = block * length
        count = min(length, replicates - first)
        # SFC64 is the fastest of NumPy's generators, and drawing is half of the work.
        stream = np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(*sizes, block)))
        rng, first_seed = np.random.Generator(stream), stream.random_raw() >> 1
        drawn = [_draw_values(arm, n, count, rng) for arm, n in zip(arms, sizes, strict=True)]
        # The baseline and the losses are drawn last, so that asking for them changes none of the
        # values above.
        drawn = [_add_baseline(*each, rng) for each in zip(arms, sizes, drawn, strict=True)]
        drawn = [
            own._replace(values=lose(arm, own.values, rng))
            for arm, own in zip(arms, drawn, strict=True)
        ]
        start, stop = max(wanted.start - first, 0), min(wanted.stop - first, count)
        if stop - start < count:
            drawn = [arm.between(start, stop) for arm in drawn]
        yield DrawnTrials(sizes, drawn[0], drawn[1], first_seed + start)


def _draw_values(arm: ArmModel, patients: int, count: int, rng: np.random.Generator) -> ArmDraws:
    counts = rng.binomial(patients, arm.p_observed, count)
    return ArmDraws(counts, arm.sampler.draw(rng, int(counts.sum()), arm.atom, arm.name))


def lose(
    arm: ArmModel, values: NDArray[np.float64], rng: np.random.Generator
) -> NDArray[np.float64]:
    """Make each survivor's value NaN with the arm's probability of being lost."""
    if not arm.p_lost:
        return values
    return np.where((rng.random(values.shape) < arm.p_lost) & (values != arm.atom), np.nan, values)


def _add_baseline(
    arm: ArmModel, patients: int, drawn: ArmDraws, rng: np.random.Generator
) -> ArmDraws:
    """A baseline is c (y - mean) / sd + √(1 - c²) ε, with the moments of the arm's distribution.

    The dead get theirs from a value that is drawn and then discarded, so it does not predict death.
    """
    if arm.baseline is None:
        return drawn
    correlation, mean, sd = arm.baseline
    values = drawn.outcomes(patients, arm.atom)
    dead = values == arm.atom
    spare = arm.sampler.draw(rng, int(dead.sum()), arm.atom, arm.name)
    if (usable := spare[spare != arm.atom]).size < spare.size:
        spare = rng.choice(usable if usable.size else [mean], spare.size)
    values[dead] = spare
    noise = math.sqrt(1 - correlation**2) * rng.standard_normal(values.shape)
    return drawn._replace(baseline=correlation * (values - mean) / sd + noise)

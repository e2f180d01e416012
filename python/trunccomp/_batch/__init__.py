"""Arrays in, arrays out: any number of trials in one call."""

from trunccomp._batch.joint import regions, surfaces
from trunccomp._batch.joint_test import lrt, splrt
from trunccomp._batch.result import Intervals, Regions, Result, Surfaces

__all__ = ["Intervals", "Regions", "Result", "Surfaces", "lrt", "regions", "splrt", "surfaces"]

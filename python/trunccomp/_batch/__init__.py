"""Arrays in, arrays out: any number of trials in one call."""

from trunccomp._batch.joint_test import lrt, splrt
from trunccomp._batch.result import Intervals, Result

__all__ = ["Intervals", "Result", "lrt", "splrt"]

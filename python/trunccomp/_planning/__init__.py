"""Planning a trial by simulation.

A `Scenario` draws trials, and a `Design` says which tests they face. `blocks` fixes the trials
that a seed stands for, `pools` and `runner` spread them over threads or a cluster, and `power`
and `sample_size` turn the counts into results.
"""

from trunccomp._planning.results import PowerCurve, SampleSize
from trunccomp._planning.scenario import Arm, Scenario
from trunccomp._planning.simulation import power
from trunccomp._planning.sizing import sample_size

__all__ = ["Arm", "PowerCurve", "SampleSize", "Scenario", "power", "sample_size"]

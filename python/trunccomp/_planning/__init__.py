"""Planning a trial by simulation.

A `Scenario` draws trials, and a `Design` says which tests they face. `blocks` fixes the trials
that a seed stands for, and `power` and `sample_size` turn the counts into results. `runner` spreads
the blocks over one of the `pools` or a `cluster`, to which the scenario goes as a `parcel`.
"""

from trunccomp._planning.results import PowerCurve, SampleSize
from trunccomp._planning.scenario import Arm, Scenario
from trunccomp._planning.simulation import power
from trunccomp._planning.sizing import sample_size
from trunccomp._planning.study import Study
from trunccomp._planning.study_file import read_study

__all__ = [
    "Arm",
    "PowerCurve",
    "SampleSize",
    "Scenario",
    "Study",
    "power",
    "read_study",
    "sample_size",
]

"""Jensen and Lange's two-part test for trial outcomes truncated by death."""

from trunccomp import _build, _core, plot
from trunccomp._arrays import lrt, splrt
from trunccomp._build import build_info
from trunccomp._example import example_data
from trunccomp._files import read_table
from trunccomp._fit import Fit
from trunccomp._fitting import fit, fit_arrays
from trunccomp._planning import Arm, Scenario, power, sample_size
from trunccomp._status import DegenerateDataWarning, Status

__all__ = [
    "Arm",
    "DegenerateDataWarning",
    "Fit",
    "Scenario",
    "Status",
    "build_info",
    "example_data",
    "fit",
    "fit_arrays",
    "lrt",
    "plot",
    "power",
    "read_table",
    "sample_size",
    "splrt",
]
__version__ = _core.version

_build.select_target()

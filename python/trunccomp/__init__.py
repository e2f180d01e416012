"""Jensen and Lange's two-part test for trial outcomes truncated by death."""

from trunccomp import _base, _core, _legacy, plot
from trunccomp._analysis.arms import ArmFits
from trunccomp._analysis.calibration import Calibration
from trunccomp._analysis.fitted import Fit
from trunccomp._analysis.intervals import ContrastTest
from trunccomp._analysis.joint import Region, Surface
from trunccomp._analysis.one_trial import fit, fit_arrays
from trunccomp._analysis.permutation import PermutationResult
from trunccomp._analysis.pooled import PooledFit, pool
from trunccomp._analysis.posterior import Posterior
from trunccomp._analysis.several import fit_arms, fit_imputations, fit_subgroups
from trunccomp._analysis.subgroups import Heterogeneity, SubgroupFits
from trunccomp._analysis.tables import table
from trunccomp._analysis.weights import Weights
from trunccomp._base.build import build_info
from trunccomp._base.interval import Interval
from trunccomp._base.status import DegenerateDataWarning, Status
from trunccomp._batch import Intervals, Regions, Result, Surfaces, lrt, regions, splrt, surfaces
from trunccomp._data import Trial, example_data
from trunccomp._files import read_table
from trunccomp._planning import (
    Arm,
    PowerCurve,
    SampleSize,
    Scenario,
    Study,
    power,
    read_study,
    sample_size,
)
from trunccomp._report import Summary
from trunccomp._report.table import Table

__all__ = [
    "Arm",
    "ArmFits",
    "Calibration",
    "ContrastTest",
    "DegenerateDataWarning",
    "Fit",
    "Heterogeneity",
    "Interval",
    "Intervals",
    "PermutationResult",
    "PooledFit",
    "Posterior",
    "PowerCurve",
    "Region",
    "Regions",
    "Result",
    "SampleSize",
    "Scenario",
    "Status",
    "Study",
    "SubgroupFits",
    "Summary",
    "Surface",
    "Surfaces",
    "Table",
    "Trial",
    "Weights",
    "build_info",
    "example_data",
    "fit",
    "fit_arms",
    "fit_arrays",
    "fit_imputations",
    "fit_subgroups",
    "lrt",
    "plot",
    "pool",
    "power",
    "read_study",
    "read_table",
    "regions",
    "sample_size",
    "splrt",
    "surfaces",
    "table",
]
__version__ = _core.version

# Pickles and tracebacks then name a class by its public path, which outlives any private one.
for _name in __all__:
    if isinstance(_class := globals()[_name], type):
        _class.__module__ = __name__

_legacy.register_old_modules()
_base.build.select_target()

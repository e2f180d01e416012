"""Jensen and Lange's two-part test for trial outcomes truncated by death."""

from trunccomp import _base, _core, _legacy, native, plot
from trunccomp._base import pickling as _pickling
from trunccomp._public import *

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
    "batch",
    "build_info",
    "example_data",
    "fit",
    "fit_arms",
    "fit_arrays",
    "fit_imputations",
    "fit_subgroups",
    "get_include",
    "interim_levels",
    "lrt",
    "native",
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

_restore = _pickling.restore

_pickling.pickle_publicly(globals())
_legacy.register_old_modules()
_base.execution.build_info.select_target()

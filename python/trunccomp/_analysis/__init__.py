"""One trial or several: a trial in, a result out."""

from trunccomp._analysis.fitted import Fit
from trunccomp._analysis.joint import Region, Surface
from trunccomp._analysis.one_trial import fit, fit_arrays
from trunccomp._analysis.permutation import PermutationResult
from trunccomp._analysis.weights import Weights

__all__ = ["Fit", "PermutationResult", "Region", "Surface", "Weights", "fit", "fit_arrays"]

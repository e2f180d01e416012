"""From a formula and a table to a `Trial`. Importing this package loads pandas."""

from trunccomp._formula._build import trial_from_formula
from trunccomp._formula._names import outcome_columns
from trunccomp._formula._strata import strata_codes

__all__ = ["outcome_columns", "strata_codes", "trial_from_formula"]

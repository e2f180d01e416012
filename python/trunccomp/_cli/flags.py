"""The flags of ``trunccomp analyze`` on the data and the analysis, and which go together."""

from __future__ import annotations

import argparse
import contextlib
import math

from trunccomp._base.checks import check_count, check_level
from trunccomp._base.contrasts import CONTRASTS
from trunccomp._base.lost import CheckedLost, check_lost
from trunccomp._base.text.wording import suggestion

_ALTERNATIVES = {"!=": "two-sided", ">": "greater", "<": "less"}
_ONE_ARM = "Use --treated for one arm at a time."
_CALIBRATE = "Use --calibrate."
# Flags that have no meaning together, and what to do instead.
_CONFLICTS = {
    ("all_arms", "treated"): "Leave one of them out.",
    ("all_arms", "by"): _ONE_ARM,
    ("all_arms", "imputations"): _ONE_ARM,
    ("by", "imputations"): "Use --keep for one subgroup at a time.",
    ("all_arms", "permutations"): _CALIBRATE,
    ("by", "permutations"): _CALIBRATE,
    **{
        ("imputations", flag): "Pooling takes only each data set's estimates and standard errors."
        for flag in ("permutations", "posterior", "strata", "seed")
    },
}


def add_data_flags(flags: argparse._ArgumentGroup) -> None:
    flags.add_argument(
        "--atom",
        type=_atom,
        default=0.0,
        metavar="VALUE",
        help="the outcome's code for a patient who was not observed (default: 0)",
    )
    for flag, metavar, purpose in (
        ("--observed", "COLUMN", "a column that tells who was observed, if the atom does not"),
        ("--died", "COLUMN", "the opposite of --observed: a column that tells who died"),
        ("--control", "LABEL", "the control arm's label"),
        ("--treated", "LABEL", "the one arm of several to compare with the control"),
        ("--cluster", "COLUMN", "the column of the clusters, if patients are not independent"),
    ):
        flags.add_argument(flag, metavar=metavar, help=purpose)
    flags.add_argument(
        "--lost",
        type=_lost,
        metavar="keep|CONTROL,TREATED",
        help="count a survivor with a blank outcome as alive, with no value or with the arm's "
        "value of the two, as in 0,100 (write --lost=-5,5 if the first is negative)",
    )
    flags.add_argument(
        "--drop-missing", action="store_true", help="leave out rows with missing values"
    )


def add_analysis_flags(flags: argparse._ArgumentGroup) -> None:
    flags.add_argument(
        "--method",
        choices=("splrt", "lrt"),
        default="splrt",
        help="splrt (the default) assumes no distribution; lrt assumes normal observed values",
    )
    flags.add_argument(
        "--level", type=float, default=0.95, help="the intervals' confidence level (default: 0.95)"
    )
    for flag, default, purpose in (
        ("--calibrate", 9999, "calibrate the test and intervals for a small or skewed trial"),
        ("--posterior", 10_000, "add the Bayesian bootstrap's posterior"),
    ):
        flags.add_argument(
            flag, nargs="?", const=default, type=int, metavar="N", help=f"{purpose} (N: {default})"
        )
    flags.add_argument(
        "--permutations", type=int, metavar="N", help="add a permutation test, of 9999 say"
    )
    flags.add_argument(
        "--strata",
        action="append",
        metavar="COLUMN",
        help="permute within this column's groups; repeat it to cross several",
    )
    flags.add_argument(
        "--seed", type=int, metavar="N", help="seed all random draws (default: a new seed, shown)"
    )
    flags.add_argument(
        "--test",
        action="append",
        default=[],
        type=_claim,
        metavar="CLAIM",
        help='test one contrast, stating the alternative, as in "mean_diff > -2"; may be repeated',
    )


def add_several_flags(flags: argparse._ArgumentGroup) -> None:
    flags.add_argument(
        "--all-arms", action="store_true", default=None, help="compare each arm with the control"
    )
    flags.add_argument(
        "--by",
        action="append",
        metavar="COLUMN",
        help="analyse each of this column's subgroups; if repeated, below the overall result",
    )
    flags.add_argument(
        "--imputations",
        metavar="COLUMN",
        help="pool the stacked data sets that this column numbers",
    )


def check_flags(arguments: argparse.Namespace) -> None:
    given = {name for name, value in vars(arguments).items() if value is not None}
    for pair, remedy in _CONFLICTS.items():
        if given.issuperset(pair):
            first, second = (f"--{name.replace('_', '-')}" for name in pair)
            raise ValueError(f"{first} and {second} cannot be combined. {remedy}")
    check_level(arguments.level, "--level")
    for name, least in (("permutations", 1), ("calibrate", 1), ("posterior", 1), ("seed", 0)):
        if name in given:
            check_count(getattr(arguments, name), f"--{name}", least)
    if "strata" in given and not given & {"permutations", "calibrate"}:
        raise ValueError(
            "--strata applies only to permutations. Add --calibrate or --permutations."
        )
    if "seed" in given and not given & {"permutations", "calibrate", "posterior"}:
        raise ValueError(
            "--seed applies only to random draws. Add --calibrate, --permutations or --posterior."
        )


def _atom(text: str) -> float:
    with contextlib.suppress(ValueError):
        if math.isfinite(atom := float(text)):
            return atom
    raise argparse.ArgumentTypeError(
        f"it must be a finite number, not {text!r}. If the outcome is blank for patients who were "
        "not observed, name a column that says who was with --observed"
    )


def _lost(text: str) -> CheckedLost:
    with contextlib.suppress(ValueError):
        return check_lost(text if text == "keep" else [float(x) for x in text.split(",")])
    raise argparse.ArgumentTypeError(
        "it must be keep, or the values for the control arm and the treated arm with a comma "
        f"between them, as in 0,100, not {text!r}"
    )


def _claim(text: str) -> tuple[str, float, str]:
    """The contrast, the null value and the alternative, as `Fit.test` takes them."""
    for sign, alternative in _ALTERNATIVES.items():
        name, found, value = (part.strip() for part in text.partition(sign))
        if found and name not in CONTRASTS:
            raise argparse.ArgumentTypeError(
                f"{name!r} is not a contrast.{suggestion(name, CONTRASTS)} The contrasts are "
                f"{', '.join(CONTRASTS)}"
            )
        with contextlib.suppress(ValueError):
            return name, float(value.replace("−", "-")), alternative
    raise argparse.ArgumentTypeError(
        f"cannot read {text!r}. State the alternative in quotes, as a contrast, one of > < !=, and "
        'a number: "mean_diff > -2"'
    )

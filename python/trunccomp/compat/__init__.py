"""The names of R's TruncComp 0.1, for ported scripts. Dots in argument names are underscores.

Examples
--------
>>> import trunccomp as tc
>>> from trunccomp.compat import truncComp
>>> model = truncComp("Y ~ R", atom=0, data=tc.example_data(), method="SPLRT")
>>> model.success, model["W"] == tc.fit("Y ~ R", tc.example_data()).statistic
(True, True)
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trunccomp import Fit, fit
from trunccomp._base.checks import check_choice, check_count, check_level
from trunccomp._base.containers import as_outcomes
from trunccomp._base.contrasts import ContrastName
from trunccomp._base.execution.memory import require_memory
from trunccomp._base.extras import require
from trunccomp._base.pickling import pickle_publicly
from trunccomp.compat._format import format_numbers, format_table
from trunccomp.compat._model import (
    MEAN_ROW,
    ODDS_ROW,
    JointContrast,
    TruncComp,
    r_interval,
    r_model,
)

if TYPE_CHECKING:
    import pandas as pd

__all__ = [
    "JointContrast",
    "TruncComp",
    "confint",
    "jointContrastCI",
    "simulateTruncatedData",
    "summary",
    "truncComp",
    "truncComp_default",
]

pickle_publicly(globals())

# That of the largest square surface.
_HIGHEST_RESOLUTION = 10_000


def truncComp(
    formula: str,
    atom: float,
    data: Any,
    method: str,
    conf_level: float = 0.95,
    init: object = None,
) -> TruncComp:
    """Fit the two-part model. Rows with missing values are dropped, and the summary counts them.

    Parameters
    ----------
    formula : str
        ``"Y ~ R"``, as for `trunccomp.fit`.
    atom : float
        The outcome's code for a patient who was not observed.
    data : pandas.DataFrame, polars.DataFrame or dict of columns
    method : {"SPLRT", "LRT"}
        As in R, the intervals of ``"LRT"`` are Wald's, with the maximum-likelihood variance.
    conf_level : float
        The level of the intervals.
    init : optional
        Has no effect, as no starting values are needed.

    Returns
    -------
    TruncComp
        With ``success`` false, and a warning, for data that R refuses.

    Examples
    --------
    >>> from trunccomp.compat import truncComp
    >>> data = {"Y": [0, 0, 1, 2, 6, 0, 3, 5, 6, 8], "R": [0] * 5 + [1] * 5}
    >>> model = truncComp("Y ~ R", atom=0, data=data, method="SPLRT")
    >>> round(model.muDelta, 6), round(model["alphaDelta"], 6)
    (2.5, 2.666667)
    """
    level = check_level(conf_level, "conf_level")
    return r_model(fit(formula, data, atom=atom, method=_method(method), nan_policy="omit"), level)


def truncComp_default(
    y: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    method: str,
    conf_level: float = 0.95,
    init: object = None,
) -> TruncComp:
    """Fit the two-part model to three vectors.

    Parameters
    ----------
    y : array_like
        The outcomes. In `Delta`, the unobserved count as the value that they share here, or as 0
        if they are blank or differ.
    a : array_like
        1 if observed, else 0.
    r : array_like
        1 if treated, else 0.
    method, conf_level, init
        As for `truncComp`.

    Returns
    -------
    TruncComp

    Examples
    --------
    >>> from trunccomp.compat import truncComp_default
    >>> y, a = [0, 0, 3, 0, 4, 6], [0, 1, 1, 0, 1, 1]
    >>> round(truncComp_default(y, a, [0, 0, 0, 1, 1, 1], "LRT").muDelta, 6)
    3.5
    """
    level = check_level(conf_level, "conf_level")
    data = {name: as_outcomes(v, name, 0.0) for name, v in {"y": y, "a": a, "r": r}.items()}
    if data["y"].ndim != 1 or len({values.shape for values in data.values()}) > 1:
        shapes = ", ".join(str(values.shape) for values in data.values())
        raise ValueError(f"y, a and r must be vectors of one length, but have the shapes {shapes}.")
    for name, event in (("a", "observed"), ("r", "treated")):
        if not (np.isin(data[name], (0, 1)) | np.isnan(data[name])).all():
            raise ValueError(f"{name} must be 1 where the patient was {event}, and 0 where not.")
    codes = np.unique(data["y"][(data["a"] == 0) & np.isfinite(data["y"])])
    atom = float(codes[0]) if len(codes) == 1 else 0.0
    result = fit("y ~ r", data, atom=atom, method=_method(method), observed="a", nan_policy="omit")
    return r_model(result, level)


def summary(model: TruncComp) -> None:
    """Print the two contrasts and the joint test, in the paper's layout.

    Examples
    --------
    >>> from trunccomp.compat import summary, truncComp
    >>> data = {"Y": [0, 0, 1, 2, 6, 0, 3, 5, 6, 8], "R": [0] * 5 + [1] * 5}
    >>> summary(truncComp("Y ~ R", atom=0, data=data, method="LRT"))
    Estimation method: Parametric Likelihood Ratio Test
    Confidence level = 95%
    <BLANKLINE>
    Treatment contrasts
                                            Estimate   CI Lower  CI Upper
    Difference in means among the observed: 2.500000 -0.4399460  5.439946
    Odds ratio of being observed:           2.666667  0.1575307 45.141120
    <BLANKLINE>
    Joint test statistic: W = 2.82256
    p-value: p = 0.243831
    """
    print(_checked(model))


@overload
def confint(
    model: TruncComp, type: Literal["marginal"] = ..., *, conf_level: float | None = ...
) -> pd.DataFrame: ...
@overload
def confint(
    model: TruncComp,
    type: Literal["simultaneous"],
    muDelta: ArrayLike | None = ...,
    logORdelta: ArrayLike | None = ...,
    conf_level: float | None = ...,
    plot: bool = ...,
    offset: float = ...,
    resolution: int = ...,
) -> JointContrast: ...
def confint(
    model: TruncComp,
    type: str = "marginal",
    muDelta: ArrayLike | None = None,
    logORdelta: ArrayLike | None = None,
    conf_level: float | None = None,
    plot: bool = True,
    offset: float = 1,
    resolution: int = 35,
) -> pd.DataFrame | JointContrast:
    """Print and return the marginal intervals, or return the joint surface.

    Parameters
    ----------
    model : TruncComp
    type : {"marginal", "simultaneous"}
        ``"simultaneous"`` is `jointContrastCI`, which takes the other arguments.
    conf_level : float, optional
        By default the model's.

    Returns
    -------
    pandas.DataFrame or JointContrast
        The marginal table has rows for the mean difference, odds ratio, log odds ratio and Δ.

    Examples
    --------
    >>> from trunccomp.compat import confint, truncComp
    >>> data = {"Y": [0, 0, 1, 2, 6, 0, 3, 5, 6, 8], "R": [0] * 5 + [1] * 5}
    >>> table = confint(truncComp("Y ~ R", atom=0, data=data, method="LRT"))
                                                 2.5 %    97.5 %
    Difference in means among the observed: -0.4399460  5.439946
    Odds ratio of being observed:            0.1575307 45.141120
    log Odds ratio of being observed:       -1.8481351  3.809794
    Delta                                   -1.4885826  6.688583
    """
    if check_choice(type, "type", ("marginal", "simultaneous")) == "simultaneous":
        return jointContrastCI(model, muDelta, logORdelta, conf_level, plot, offset, resolution)
    import pandas as pd

    result, level = _fit_and_level(model, conf_level)
    rows: dict[str, tuple[float, float]] = {
        MEAN_ROW: r_interval(result, "mean_diff", level),
        ODDS_ROW: r_interval(result, "odds_ratio", level),
        f"log {ODDS_ROW}": r_interval(result, "log_odds_ratio", level),
        "Delta": r_interval(result, "combined_diff", level),
    }
    header = [f"{tail} %" for tail in format_numbers([50 * (1 - level), 50 * (1 + level)])]
    print(format_table(header, rows))
    return pd.DataFrame(list(rows.values()), index=list(rows)).set_axis(header, axis="columns")


def jointContrastCI(
    model: TruncComp,
    muDelta: ArrayLike | None = None,
    logORdelta: ArrayLike | None = None,
    conf_level: float | None = None,
    plot: bool = True,
    offset: float = 1,
    resolution: int = 35,
) -> JointContrast:
    """Return W on a grid of the mean difference and the log odds ratio.

    Parameters
    ----------
    model : TruncComp
    muDelta, logORdelta : array_like, optional
        The axes. By default each spans its marginal interval and `offset` on either side; where
        that is unbounded, it is the default axis of `trunccomp.Fit.surface`.
    conf_level : float, optional
        The level of the region drawn. By default the model's.
    plot : bool
        Whether to draw `trunccomp.plot.surface` on a new pyplot figure. Without matplotlib this
        warns instead.
    offset : float
    resolution : int
        The number of values on each default axis.

    Returns
    -------
    JointContrast
        With ``muDelta``, ``logORdelta`` and ``surface[mu, logOR]``.

    Examples
    --------
    >>> from trunccomp.compat import jointContrastCI, truncComp
    >>> data = {"Y": [0, 0, 1, 2, 6, 0, 3, 5, 6, 8], "R": [0] * 5 + [1] * 5}
    >>> model = truncComp("Y ~ R", atom=0, data=data, method="SPLRT")
    >>> jointContrastCI(model, muDelta=[0, 1, 2], plot=False).surface.shape
    (3, 35)
    """
    result, level = _fit_and_level(model, conf_level)
    if not isinstance(offset, Real) or not 0 <= float(offset) < math.inf:
        raise ValueError(f"offset must be one finite number, 0 or more, not {offset!r}.")
    resolution = check_count(resolution, "resolution", 2, _HIGHEST_RESOLUTION)

    def axis(given: ArrayLike | None, contrast: ContrastName) -> ArrayLike | None:
        if given is not None:
            return given
        low, high = r_interval(result, contrast, model.conf_level)
        bounded = math.isfinite(high - low)
        return np.linspace(low - offset, high + offset, resolution) if bounded else None

    grid = result.surface(
        resolution,
        mean_diff=axis(muDelta, "mean_diff"),
        log_odds_ratio=axis(logORdelta, "log_odds_ratio"),
    )
    if plot:
        try:
            require("matplotlib.pyplot", "plot")
        except ImportError as error:
            warnings.warn(f"The surface was not drawn. {error}", UserWarning, stacklevel=2)
        else:
            from trunccomp.plot import surface

            surface(result, level)
    return JointContrast(grid.mean_diff, grid.log_odds_ratio, grid.statistic)


def simulateTruncatedData(
    n: int, f0: Callable[[int], ArrayLike], f1: Callable[[int], ArrayLike], pi0: float, pi1: float
) -> pd.DataFrame:
    """Simulate a trial whose atom is 0.

    Who is observed comes from NumPy's global generator, so ``numpy.random.seed`` does what R's
    ``set.seed`` does.

    Parameters
    ----------
    n : int
        The number of patients in each arm.
    f0, f1 : callable
        ``f0(n)`` draws `n` values for the control arm, and ``f1(n)`` for the treated arm.
    pi0, pi1 : float
        Each arm's probability of being observed.

    Returns
    -------
    pandas.DataFrame
        ``R`` (1 if treated), ``A`` (1 if observed) and ``Y`` (0 if not observed).

    Examples
    --------
    >>> import numpy as np
    >>> from trunccomp.compat import simulateTruncatedData
    >>> simulateTruncatedData(2, np.ones, np.ones, 0, 1)
       R  A    Y
    0  0  0  0.0
    1  0  0  0.0
    2  1  1  1.0
    3  1  1  1.0
    """
    import pandas as pd

    n = check_count(n, "n", 1)
    require_memory(2 * n * 3 * 8, f"A trial of {n:,} patients an arm", "Use a smaller n.")
    for name, value in (("pi0", pi0), ("pi1", pi1)):
        if not isinstance(value, Real) or not 0 <= float(value) <= 1:
            raise ValueError(f"{name} must be a probability from 0 to 1, not {value!r}.")
    observed = np.random.binomial(1, np.repeat([pi0, pi1], n))  # noqa: NPY002
    values = np.concatenate([_draw(f0, "f0", n), _draw(f1, "f1", n)])
    return pd.DataFrame(
        {"R": np.repeat([0, 1], n), "A": observed, "Y": np.where(observed, values, 0.0)}
    )


def _draw(sampler: Callable[[int], ArrayLike], name: str, n: int) -> NDArray[np.float64]:
    if not callable(sampler):
        raise TypeError(f"{name} must be a function, such as lambda n: rng.normal(3, 1, n).")
    values = as_outcomes(sampler(n), f"{name}(n)", 0.0)
    if values.shape != (n,):
        raise ValueError(f"{name}({n}) must return {n} values, not the shape {values.shape}.")
    if not np.isfinite(values).all():
        raise ValueError(f"{name}({n}) returned NaN or infinity. It must draw finite values.")
    return values.copy()


def _method(method: str) -> Any:
    return check_choice(method, "method", ("SPLRT", "LRT")).lower()


def _checked(model: TruncComp) -> TruncComp:
    if not isinstance(model, TruncComp):
        raise TypeError(
            f"model must be the result of truncComp, not {type(model).__name__}. A fit from "
            "trunccomp.fit has its own summary(), confidence_interval() and surface()."
        )
    return model


def _fit_and_level(model: TruncComp, conf_level: float | None) -> tuple[Fit, float]:
    if not _checked(model).success:
        raise ValueError(f"The estimation failed, so there are no intervals. {model.error}")
    level = model.conf_level if conf_level is None else check_level(conf_level, "conf_level")
    return model._fit, level

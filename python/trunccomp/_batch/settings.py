"""How a batch's trials are analysed, wherever they come from."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from trunccomp import _core
from trunccomp._base.checks import check_choice, check_count, check_level
from trunccomp._base.contrasts import CONTRASTS, Contrast, check_contrasts
from trunccomp._base.execution.seeds import Seed, resolve_seed
from trunccomp._base.reasons import Reason, heed
from trunccomp._base.resamples import BYTES_PER_ASSIGNMENT, MAX_RESAMPLES, require_resolution

_METHODS = {"splrt": _core.Method.splrt, "lrt": _core.Method.lrt}


class Settings(NamedTuple):
    method: _core.Method
    level: float | None
    resamples: int = 0
    """It is 0 for the plain analysis."""
    seed: int | None = None
    resampling: _core.Resampling | None = None
    search_bytes: int = 0
    """What one thread needs to find a calibrated interval or region."""


def check_settings(
    method: str,
    calibrate: int | None,
    strata: object,
    rng: Seed | None,
    stop_after: int | None = None,
    level: float | None = None,
    df: int = 1,
) -> Settings:
    """Check a batch's options. `level` is that of intervals if `df` is 1, and of regions if 2."""
    test = _METHODS[check_choice(method, "method", _METHODS)]
    level = None if level is None else check_level(level)
    if calibrate is None:
        for name, value in (("strata", strata), ("rng", rng), ("stop_after", stop_after)):
            if value is not None:
                raise ValueError(f"{name} applies only to calibration. Add calibrate=999, say.")
        return Settings(test, level)
    resamples = check_count(calibrate, "calibrate, the number of resamples,", 1, MAX_RESAMPLES)
    stop = 0 if stop_after is None else check_count(stop_after, "stop_after", 1, resamples)
    if level is not None:
        if stop:
            raise ValueError("stop_after gives p-values only. Leave it or confidence_level out.")
        require_resolution(resamples, level, df, "calibrate")
    seed, core_seed = resolve_seed(rng)
    resampling = _core.Resampling(resamples, core_seed, stop)
    return Settings(test, level, resamples, seed, resampling, resamples * BYTES_PER_ASSIGNMENT)


def check_wanted(contrasts: str | Iterable[str] | None, *, has_atom: bool) -> list[Contrast]:
    """The contrasts that a batch is to give beside its test."""
    if contrasts is None:
        return []
    if isinstance(contrasts, str) and contrasts == "all":
        return [row for row in CONTRASTS.values() if has_atom or not row.needs_atom]
    wanted = [CONTRASTS[name] for name in dict.fromkeys(check_contrasts(contrasts, ()))]
    for row in wanted:
        if row.needs_atom and not has_atom:
            heed(Reason.no_atom, row.name)
    return wanted

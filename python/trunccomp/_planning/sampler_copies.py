"""A copy of a sampler must draw what the original draws, whether it is stored or sent.

A pickle does not promise that. SciPy 1.17 turns every ``Normal`` into the standard one, a
function goes by its name and finds other globals there, and a sampler with a generator of its own
starts each copy from one state. So copies are held to the original's seeded draws.
"""

from __future__ import annotations

import contextlib
import copy
import copyreg
import gc
import hashlib
import itertools
import pickle
import sys
import types
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

import numpy as np

from trunccomp._base.context import setting
from trunccomp._planning.outcomes import Sampler, as_sampler

# A copy is compared on this many draws, which tells one distribution from another and is quick with
# any sampler.
_COMPARED_VALUES = 64
# At most this many of a sampler's parts are searched. A mixture of a hundred distributions has
# fewer, and a sampler that holds a whole model has many more.
_MOST_PARTS = 10_000
# A sampler may refer to its own arm, so the check would copy that arm and start itself again. This
# flag prevents that.
_is_checking = ContextVar("is_checking", default=False)


def fingerprint(sampler: Sampler, size: int) -> bytes:
    """A digest of `size` seeded draws."""
    values = sampler.draw(np.random.default_rng(size), size, 0.0, "copied")
    return hashlib.sha256(values.tobytes()).digest()


def check_copies(outcome: object) -> None:
    """Refuse to store an outcome that would come back as another."""
    if not _is_checking.get() and not _copy_draws_alike(outcome):
        raise pickle.PicklingError(
            f"The outcome {as_sampler(outcome).describe()} cannot be stored or copied, as its copy "
            "draws other values. Store its parameters, and make the Arm from them again."
        )


def _copy_draws_alike(outcome: object) -> bool:
    # If copying or drawing fails, the real pickle or draw will report that in its own words.
    with setting(_is_checking, True), contextlib.suppress(Exception):
        twin = copy.deepcopy(outcome)
        if twin is not outcome:  # A function is stored by its name.
            first, again = (fingerprint(as_sampler(twin), _COMPARED_VALUES) for _ in range(2))
            # The original is left alone if it has a state, which a draw would move on.
            return first != again or first == fingerprint(as_sampler(outcome), _COMPARED_VALUES)
    return True


def mend_distributions(outcome: object) -> None:
    """Have SciPy's newer distributions survive a pickle, wherever in a sampler they are held."""
    normal: Any = getattr(sys.modules.get("scipy.stats"), "Normal", None)
    if normal is None:
        return
    # Called without arguments, as a pickle calls it, Normal's __new__ makes a StandardNormal.
    standard = type(normal.__new__(normal))
    if standard is not normal:
        for kind in (normal, *normal.__subclasses__()):
            copyreg.dispatch_table.setdefault(kind, _without_new)
    parts: list[Any] = list(itertools.islice(_parts(outcome), _MOST_PARTS))
    for part in reversed(parts):
        update = getattr(type(part), "_update_parameters", None)
        if update is None or not update.__module__.startswith("scipy.stats."):
            continue
        parameters = getattr(part, "_parameters", {})
        # One that was pickled unprotected has lost its class, but still has its parameters.
        if type(part) is standard and parameters:
            part.__class__ = normal
        # A class gets its parameters as attributes when they are set, which a pickle skips.
        if not all(hasattr(part, name) for name in parameters):
            update(copy.copy(part))


def _parts(whole: object) -> Iterator[object]:
    """Yield the object and everything that a pickle of it would hold, breadth first."""
    parts, seen = [whole], {id(whole)}
    for part in parts:
        yield part
        if not isinstance(part, type | types.ModuleType | types.FunctionType):
            held = filter(gc.is_tracked, gc.get_referents(part))
            new = {id(one): one for one in held if id(one) not in seen}
            seen.update(new)
            parts += new.values()


def _without_new(distribution: Any) -> tuple[Any, ...]:
    """Tell pickle to rebuild the object without calling its ``__new__``, as protocol 0 does."""
    return distribution.__reduce_ex__(0)  # type: ignore[no-any-return]

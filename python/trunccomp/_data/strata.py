"""The strata within which a permutation test shuffles the arms.

Any column can be named as strata after the fit, but a stored fit must not hold the user's table.
So a trial keeps only which rows share a value, and a fingerprint of the index.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from trunccomp._base.checks import find_column
from trunccomp._base.containers import has_rows, in_memory, is_categorical, unlike_columns
from trunccomp._base.status import warn
from trunccomp._base.text.wording import quote, where
from trunccomp._data.trial import Doubt, Trial
from trunccomp._data.user_frame import UserFrame, as_variable
from trunccomp._data.variable import Variable

_Groups = tuple[NDArray[Any], bool]
"""Each row's group, -1 if it is missing; and whether labels that differ by case were merged."""


class OnDemand(Mapping[str, Any]):
    """A read-only mapping that computes a value when it is read. A pickle holds only the values."""

    def __init__(self, functions: Mapping[str, Callable[[], Any]]) -> None:
        self._functions = functions

    def __getitem__(self, key: str) -> Any:
        return self._functions[key]()

    def __iter__(self) -> Iterator[str]:
        return iter(self._functions)

    def __len__(self) -> int:
        return len(self._functions)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (list(self.items()),)


def table_groups(table: UserFrame) -> Mapping[str, _Groups | None]:
    """`Trial.groups`, with None for a column that does not give each row one label."""

    def groups(name: str) -> _Groups | None:
        try:
            return _groups(table.variable(name))
        except (TypeError, ValueError):
            return None

    return OnDemand({name: partial(groups, name) for name in table.columns})


def _groups(variable: Variable) -> _Groups:
    present, notes = ~variable.missing(), list[str]()
    labels, codes = replace(variable, order=None).take(present).levels(notes)
    # The order of the strata decides what a seed gives. A stratum of one patient uses no random
    # numbers, so it can go last. Its code then does not reveal where an identifying label stands in
    # the alphabet.
    alone = np.bincount(codes)[codes] == 1
    codes = np.unique(
        np.where(alone, len(labels) + np.arange(len(codes)), codes), return_inverse=True
    )[1]
    groups = np.full(len(present), -1, dtype=np.min_scalar_type(-1 - len(labels)))
    groups[present] = codes
    return groups, any(isinstance(note, Doubt) for note in notes)


def index_digests(index: Any, kept: NDArray[np.bool_]) -> Mapping[str, Any]:
    """`Trial.index_digests`: for all the rows, and for those that were analysed."""
    if index is None:
        return {}
    return OnDemand({"all": lambda: _digest(index), "kept": lambda: _digest(index[kept])})


def _digest(index: Any) -> tuple[str, NDArray[np.intp]]:
    """A fingerprint of the labels, and the order that sorts them, unless one of them repeats."""
    hashes = pd.util.hash_pandas_object(index).to_numpy()
    order = np.argsort(hashes) if index.is_unique else np.arange(len(index))
    return hashlib.sha256(hashes[order].tobytes()).hexdigest(), order


def shared_codes(arrays: Sequence[Any], name: str) -> list[NDArray[np.int64]]:
    """Several arrays of labels as codes, in the order that a fit gives strata. Missing is -1."""
    parts = list(map(_labels, arrays))
    kind = object if len({part.dtype.kind for part in parts}) > 1 else None
    labels = np.concatenate(parts, axis=None, dtype=kind)
    column = pd.Categorical(labels) if is_categorical(arrays) else labels
    codes, merged = _groups(as_variable(name, column))
    if merged:
        _warn_of_case(name)
    pieces = np.split(codes.astype(np.int64), np.cumsum([part.size for part in parts[:-1]]))
    return [piece.reshape(part.shape) for piece, part in zip(pieces, parts, strict=True)]


def _labels(values: Any) -> NDArray[Any]:
    """An array of labels with any number of axes, each column or row read as a fit reads one."""
    if has_rows(values):
        return np.array(list(map(_labels, values)), object)
    if columns := unlike_columns(values):
        return _labels(columns).T
    variable = as_variable("strata", values)
    return np.asarray(variable.values.astype(object) if variable.is_factor else variable.values)


def _warn_of_case(name: str) -> None:
    warn(
        f"In {quote(name)}, labels that differ only by case were read as one label. If case "
        "tells them apart, make the column categorical."
    )


def strata_codes(trial: Trial, strata: Any) -> NDArray[np.int64]:
    """Codes from 0 for the analysed rows.

    `strata` is a column's name, a list of names to cross, or a label for each row given or for
    each row analysed. A Series is matched to the data by its index, if they had one.
    """
    names = [strata] if isinstance(strata, str) else strata
    if _are_names(trial, names):
        columns = [_named_groups(trial, name) for name in names]
    else:
        columns = [("strata", _given_groups(trial, in_memory(strata)))]
    for name, (codes, merged) in columns:
        if (missing := codes < 0).any():
            raise ValueError(
                f"{quote(name)} is missing in {where(np.flatnonzero(trial.kept)[missing])}. Give "
                "every analysed patient a stratum."
            )
        if merged:
            _warn_of_case(name)
    crossed = np.zeros(trial.outcome.size, dtype=np.int64)
    for _, (codes, _) in columns:
        crossed = pd.factorize(crossed * (int(codes.max(initial=0)) + 1) + codes, sort=True)[0]
    return crossed.astype(np.int64)


def _are_names(trial: Trial, items: object) -> bool:
    if not (isinstance(items, list | tuple) and items and all(isinstance(x, str) for x in items)):
        return False
    if len(items) in (trial.kept.size, trial.outcome.size):
        return len(set(items)) == len(items) and all(name in trial.groups for name in items)
    return len(items) <= max(1, len(trial.groups))


def _named_groups(trial: Trial, written: str) -> tuple[str, _Groups]:
    if not trial.groups:
        raise ValueError(
            f"strata={quote(written)} names a column, but this fit was made from arrays. Pass a "
            "label for each patient, the control arm's first."
        )
    name = find_column(written, trial.groups)
    if (groups := trial.groups[name]) is None:
        raise ValueError(f"{quote(name)} does not give one label for each row of the data.")
    return name, (groups[0][trial.kept], groups[1])


def _given_groups(trial: Trial, strata: Any) -> _Groups:
    variable = as_variable("strata", strata)
    if variable.values.ndim != 1:
        raise TypeError("strata must be column names, or a 1-D array of one label a patient.")
    given = len(variable.rows)
    if given not in (trial.kept.size, trial.outcome.size):
        raise ValueError(
            f"strata has {given:,} labels, but the data have {trial.kept.size:,} rows. Give one "
            "label for each row, or the names of columns."
        )
    rows = variable.rows.copy()
    if isinstance(strata, pd.Series) and trial.index_digests:
        digest, order = trial.index_digests["all" if given == trial.kept.size else "kept"]
        its_digest, rows[order] = _digest(strata.index)
        if its_digest != digest:
            raise ValueError(
                "strata is a Series whose index is not that of the data. Pass the column's name, "
                "or .to_numpy() to match the labels to the rows by position."
            )
    return _groups(variable.take(rows[trial.kept] if given == trial.kept.size else rows))

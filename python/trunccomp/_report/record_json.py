"""A record as the dicts and lists of the JSON format, and back.

The JSON has a key for each field, with two exceptions in a fit's report. The fields of its `trial`
stand at the top level. So do its contrasts' estimates, beside one dict for each of their other
fields.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import is_dataclass
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

from trunccomp._report.records import ArmsReport, FitReport, Report, SubgroupsReport

_REPORTS = {"one": FitReport, "arms": ArmsReport, "subgroups": SubgroupsReport}


def to_json(value: Any) -> Any:
    """New dicts and lists, which share nothing with the record."""
    if isinstance(value, tuple):
        return [to_json(item) for item in value]
    if isinstance(value, Mapping):
        return {key: to_json(item) for key, item in value.items()}
    if not isinstance(value, FitReport):
        return to_json(vars(value)) if is_dataclass(value) else value
    own = {name: item for name, item in vars(value).items() if name not in ("trial", "contrasts")}
    rows = value.contrasts.items()
    contrasts = {
        **{name: row.estimate for name, row in rows},
        "intervals": {name: (row.low, row.high) for name, row in rows},
        "interval_kinds": {name: row.kind for name, row in rows},
        "higher_arm": {name: row.higher_arm for name, row in rows},
        "contrast_notes": {name: row.note for name, row in rows if row.note},
    }
    return to_json(own | vars(value.trial) | contrasts)


def report_from_json(stored: Mapping[str, Any]) -> Report:
    """Read what any version stored. Version 0.1 had only one kind of analysis."""
    report: Report = _typed(_REPORTS[stored.get("analysis", "one")], stored)
    return report


def _typed(kind: Any, value: Any) -> Any:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is UnionType:
        return None if value is None else _typed(arguments[0], value)
    if origin is tuple:
        return tuple(_typed(arguments[0], item) for item in value)
    if origin is Mapping:
        return {key: _typed(arguments[1], item) for key, item in value.items()}
    if not (isinstance(kind, type) and is_dataclass(kind)):
        return value
    if kind is FitReport:
        contrasts = {name: _contrast(value, name) for name in value["intervals"]}
        value = {**value, "trial": value, "contrasts": contrasts}
    hints = get_type_hints(kind)
    return kind(**{name: _typed(hints[name], value[name]) for name in hints.keys() & value.keys()})


def _contrast(stored: Mapping[str, Any], name: str) -> dict[str, Any]:
    return {
        "estimate": stored[name],
        "low": stored["intervals"][name][0],
        "high": stored["intervals"][name][1],
        "kind": stored["interval_kinds"][name],
        "higher_arm": stored["higher_arm"][name],
        "note": stored.get("contrast_notes", {}).get(name),
    }

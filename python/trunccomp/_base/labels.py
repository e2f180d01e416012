"""The argument `labels`, which gives tables and figures the trial's own words."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from trunccomp._base.text.wording import joined, listing, quote, suggestion

KEYS = ("outcome", "atom", "observed", "control", "treated")


def check_labels(labels: object, columns: Collection[str]) -> dict[str, str]:
    """Check that each key is one of `KEYS`, a column or "column:value"."""
    if labels is None:
        return {}
    if not isinstance(labels, Mapping):
        raise TypeError(f'labels must be a dict such as {{"atom": "Died"}}, not {quote(labels)}.')
    known = [*KEYS, *columns]
    for key, text in labels.items():
        if not any(key == name or str(key).startswith(f"{name}:") for name in known):
            raise ValueError(
                f"There is no label {quote(key)}. The labels are {joined(KEYS)}, a column's name, "
                'and "column:value" for one of its levels.' + suggestion(str(key), known)
            )
        if not isinstance(text, str):
            raise TypeError(f"The label {quote(key)} must be text, not {quote(text)}.")
    return dict(labels)


def check_levels(labels: Mapping[str, str], column: str, levels: Collection[str]) -> None:
    """Refuse a label for a level that the column does not have, and one that two would share."""
    for key in labels:
        if key.startswith(f"{column}:") and key[len(column) + 1 :] not in levels:
            raise ValueError(
                f"The label {quote(key)} names no level of {quote(column)}. Its levels are "
                f"{listing(levels)}."
            )
    shown = [labels.get(f"{column}:{level}", level) for level in levels]
    if twice := [text for text in shown if shown.count(text) > 1]:
        raise ValueError(
            f"Two levels of {quote(column)} would both be shown as {quote(twice[0])}. Give each a "
            "label of its own."
        )

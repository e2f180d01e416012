"""The argument `labels`, which gives tables and figures the trial's own words."""

from __future__ import annotations

from collections.abc import Mapping

from trunccomp._base.wording import joined, quote, suggestion

KEYS = ("outcome", "atom", "observed", "control", "treated")


def check_labels(labels: object) -> dict[str, str]:
    if labels is None:
        return {}
    if not isinstance(labels, Mapping):
        raise TypeError(f'labels must be a dict such as {{"atom": "Died"}}, not {quote(labels)}.')
    for key, text in labels.items():
        if key not in KEYS:
            raise ValueError(
                f"There is no label {quote(key)}. The labels are {joined(KEYS)}."
                + suggestion(str(key), KEYS)
            )
        if not isinstance(text, str):
            raise TypeError(f"The label {quote(key)} must be text, not {quote(text)}.")
    return dict(labels)

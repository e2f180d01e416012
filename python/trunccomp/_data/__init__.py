"""A formula and a table, or two arrays, to a `Trial`. Importing this loads no pandas."""

from trunccomp._data.example import example_data
from trunccomp._data.trial import Trial

__all__ = ["Trial", "example_data"]

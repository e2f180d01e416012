"""Tables from the files that data managers send."""

from trunccomp._files.read import read_table

__all__ = ["read_table"]

"""Plain records to text, HTML and tables. It knows neither a fit nor the core."""

from trunccomp._report.summary import Summary

__all__ = ["Summary"]

"""Signs that the data are not what the analysis takes them for."""

"""A record as a summary to read, in a terminal or a notebook."""

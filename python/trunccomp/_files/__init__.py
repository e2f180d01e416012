"""Tables from the files that data managers send."""

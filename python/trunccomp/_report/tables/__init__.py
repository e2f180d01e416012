"""Records as a table of results, for a journal or for a program."""

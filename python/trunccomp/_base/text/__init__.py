"""Numbers, users' names and the names of options, as messages and reports write them."""

"""Arrays in, arrays out: any number of trials in one call."""

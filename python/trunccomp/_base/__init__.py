"""What every layer uses: checks, flags, seeds, threads, wording and the table of contrasts."""

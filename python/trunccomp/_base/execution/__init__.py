"""How a call runs: its vector target, threads, memory, seeds and progress bar."""

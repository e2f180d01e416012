"""Where a simulation's blocks run: on threads, in processes or on Dask."""

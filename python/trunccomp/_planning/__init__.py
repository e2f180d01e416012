"""Planning a trial by simulation.

A `Scenario` draws trials, and `PlannedTests` says which tests they face. `blocks` fixes the trials
that a seed stands for, and `power` and `sample_size` turn the counts into results. `runner` spreads
the blocks over threads, an executor or a Dask cluster.
"""

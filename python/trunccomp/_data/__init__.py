"""A formula and a table, or two arrays, to a `Trial`. Importing this loads no pandas.

`trial_builder` is the place to start. It finds the columns (`user_frame`, `variable`), reads and
computes the formula (`formula/`), and codes the `arm` and the `outcome`. Each step appends
sentences to a list of notes, and one that is a `Doubt` also warns.
"""

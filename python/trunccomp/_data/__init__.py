"""A formula and a table, or two arrays, to a `Trial`. Importing this loads no pandas.

`build` is the place to start. It finds the columns (`table`, `variable`), reads the formula
(`syntax`, `terms`), computes its parts (`evaluate`, `functions`) and codes them (`arm`, `outcome`,
`design`). Each step appends sentences to a list of notes, and one that is a `Doubt` also warns.
"""

"""Several fits of one trial: its arms, its subgroups, or its imputed data sets."""

"""A formula's text to its terms, and those to the columns of a model."""

"""Numbers as a model writes them: distributions, expressions and parameters."""

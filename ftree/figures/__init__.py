"""Pictures of models and results: the numbers come from the analyses, the looks from viz."""

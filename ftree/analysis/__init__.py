"""Picks a method for each module of a model, and joins their answers."""

"""Closed forms and Markov chains."""

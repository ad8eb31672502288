"""Fault trees with load sharing, damage and dynamic gates."""

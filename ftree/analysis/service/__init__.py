"""A system in service: the replay of its log into a start, and what is asked of that start."""

"""A system in service: the replay of its log into a start."""

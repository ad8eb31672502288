"""What is asked only of a system in service: the state of its parts, and their damage before and after now."""

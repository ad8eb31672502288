"""What follows from a system's graph: modules, static logic, and likely slips."""

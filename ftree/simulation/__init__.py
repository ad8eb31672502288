"""Event-driven Monte Carlo simulation: `sampler`, `steady` and `replay` are the ways in."""

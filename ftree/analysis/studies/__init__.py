"""One figure over variants of a model: sensitivity, uncertainty and sweeps."""

"""From a model as it is written to a checked system."""

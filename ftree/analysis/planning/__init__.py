"""The plan of a top event, through which every analysis evaluates."""

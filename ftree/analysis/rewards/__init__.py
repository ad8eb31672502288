"""Cost, production, and the figures of parts and stocks: rewards that add up along a history."""

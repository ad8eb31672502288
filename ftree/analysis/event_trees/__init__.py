"""The sequences of event trees, and the other analyses applied to them."""

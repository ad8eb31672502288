"""What a system is: immutable elements, and the graph that joins them."""

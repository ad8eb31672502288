"""What a model is made of: events, gates and their keys, and the graph that joins them."""

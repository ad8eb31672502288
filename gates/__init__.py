"""What a system is: immutable elements, and the graph that joins them."""

from gates.moved import keep_old_paths

keep_old_paths(__name__)

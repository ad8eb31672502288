"""Event trees as routes, and the substitutions that rewrite their logic."""

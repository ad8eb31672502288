"""The code that numba compiles. It also runs as plain Python, and only `native` imports numba."""

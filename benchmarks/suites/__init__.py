"""One module for each suite. Each has a docstring and `run()`, which prints its rows."""

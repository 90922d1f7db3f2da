"""From problem.toml, FILE.py:NAME or a pymoo problem to a `Problem`."""

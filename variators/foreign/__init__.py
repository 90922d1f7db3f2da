"""Working variators in other languages, and a Python problem: what `pisa new` copies."""

"""Regression on plain arrays. It imports nothing else of pisa-moo, and none of its names is public."""

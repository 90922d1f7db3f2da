"""Quality indicators, rank tests and their tables. docs/assessment.md states the methods."""

"""A result folder: its record, and the files that are made from it."""

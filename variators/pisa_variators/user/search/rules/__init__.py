"""Designs that meet the rules: drawn evenly, or mended after variation."""

"""The compiled loops of the selectors that have no folder of their own."""

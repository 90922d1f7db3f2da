"""Recombination and mutation, a population at a time."""

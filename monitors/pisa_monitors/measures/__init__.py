"""What can be said about a set of points: its volume, its scales, its compromise, and whether it still grows."""

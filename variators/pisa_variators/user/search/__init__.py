"""Making designs: the first ones, and offspring."""

"""What the caller of an experiment has asked for and told."""

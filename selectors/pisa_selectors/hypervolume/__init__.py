"""What the selectors that go by hypervolume share."""

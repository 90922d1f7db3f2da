"""The two state machines, which carry a component through the protocol."""

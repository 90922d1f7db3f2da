"""EXPO: the design of a network processor (Thiele, Chakraborty, Gries and Künzli 2002)."""

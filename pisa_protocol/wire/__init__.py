"""The exchange files: what they hold, how they are written, and how a side waits for them."""

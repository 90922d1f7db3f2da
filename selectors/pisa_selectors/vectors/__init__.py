"""The innermost loops, compiled for each width of vector, and the choice among them for the CPU at hand."""

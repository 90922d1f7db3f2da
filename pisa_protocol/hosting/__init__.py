"""Where work runs: child processes, signals, temporary folders and clusters."""

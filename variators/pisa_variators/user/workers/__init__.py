"""Getting values: the dispatcher, its pools, and the call of a function or a program."""

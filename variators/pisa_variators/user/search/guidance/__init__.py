"""Model guidance: evaluating those of many candidates that a model of the journal expects most of."""

"""From the evaluations of a result to one design: the pick, and what a model expects of other designs."""

"""When designs go out: by generations, in step, asynchronously, or when a caller asks."""

"""Getting a design's values, once: workers, clusters and the journal."""

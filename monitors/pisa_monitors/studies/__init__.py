"""Studies: selectors x problems x seeds. docs/studies.md defines the file."""

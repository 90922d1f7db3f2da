"""What people write: text, numbers, tables, parameter files, and references to their code."""

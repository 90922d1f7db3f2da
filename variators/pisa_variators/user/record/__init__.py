"""What is known: the journal, the memory, pending designs and kept folders."""

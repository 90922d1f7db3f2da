"""What the models of pisa_models make of a journal. The search and the reports both use it."""

"""The WFG problems (Huband, Hingston, Barone and While 2006)."""

"""Figures and tables made from results. Private: import these names from `benchlib`."""

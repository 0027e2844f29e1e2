"""Reproducing the five papers through the public API. Private: use `benchlib.reproduce`."""

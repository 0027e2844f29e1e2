"""The contracts, made executable. Private: use `benchlib.check` and its pytest twin."""

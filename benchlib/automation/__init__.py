"""Leaderboards that run themselves. Private: use `benchlib.refresh`."""

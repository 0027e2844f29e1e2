"""The built-in gradient oracles, one file each. Get one with `benchlib.get_oracle`."""

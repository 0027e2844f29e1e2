"""Running, scoring and storing experiments. Private: import these names from `benchlib`."""

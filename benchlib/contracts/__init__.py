"""What plugins are written against. Private: import these names from `benchlib`."""

"""The built-in problems, one file a family. Get one with `benchlib.get_problem`."""

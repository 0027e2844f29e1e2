"""The built-in solvers, one file each. Get one with `benchlib.get_solver`."""

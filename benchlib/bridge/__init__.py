"""Running SimOpt's problems and solvers as plugins. Private: write `simopt/NAME`."""

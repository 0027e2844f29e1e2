"""The experiment of speed.py, run by simoptlib itself in the current folder."""

import sys

from simopt.experiment_base import ProblemsSolvers

if __name__ == "__main__":
    problems, solvers = (names.split(",") for names in sys.argv[1:3])
    macroreps, postreps = map(int, sys.argv[3:])
    experiment = ProblemsSolvers(
        problem_names=problems, solver_names=solvers, create_pair_pickles=False
    )
    experiment.run(n_macroreps=macroreps)
    experiment.post_replicate(n_postreps=postreps)
    experiment.post_normalize(n_postreps_init_opt=postreps)

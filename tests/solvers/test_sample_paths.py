import numpy as np
import pytest

import benchlib as bl

from support import run_here


def test_reweighting_solves_the_sample_it_drew_for_no_more_budget():
    search = bl.solve("binary-outcome", "sample-path:reference=0.4", budget=50)
    share = bl.Trial("binary-outcome:b=0").evaluate([0.4], 50).mean
    assert search.x == pytest.approx([np.sqrt(0.01 * 0.4 / share)])
    assert (search.spent, search.used_derivatives) == (50, True)


@pytest.mark.parametrize(
    ("problem", "solver"),
    [
        ("lab-response", "sample-path"),
        ("lab-response", "sa:oracle=lr"),
        ("binary-outcome", "green-sa"),
        ("newsvendor", "retrospective"),
        ("bus-schedule", "retrospective"),
        ("noisy-quadratic", "retrospective"),
        ("mm1-steady", "sa"),
        ("mm1-steady", "nelder-mead"),
    ],
)
def test_defaults_close_most_of_the_gap(problem, solver):
    assert run_here([problem], [solver], macroreps=5).final.relative_gap.median() < 0.05


def test_a_matrix_gain_makes_sa_equal_the_sample_path_solution():
    problem = bl.get_problem("noisy-quadratic:dimension=4")
    inverse = np.linalg.inv(problem.hessian)
    by_sa = bl.solve(problem, bl.get_solver("sa", gain=inverse, batch=1), budget=60).x
    assert by_sa == pytest.approx(
        -inverse @ bl.Trial(problem).gradient([0] * 4, 60).mean, abs=1e-12
    )


def test_solvers_decline_what_they_cannot_do():
    results = run_here(["newsvendor"], ["sample-path", "green-sa", "sa:gain=[[1,0],[0,1]]"])
    for reason, cause in zip(
        results.skipped.reason, ["score", "log_density", "1 by 1"], strict=True
    ):
        assert cause in reason
    assert results.final.empty

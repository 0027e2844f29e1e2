import numpy as np
import pytest

import benchlib as bl

from support import Bowl, agrees, unlimited


class Plane(Bowl):
    """Differences of a linear function have no step error, wherever they are taken."""

    constraints = [bl.Constraint("limit")]

    def simulate(self, x, z):
        return {"objective": np.add(z, [3, -2]) @ x + z[:, 0], "limit": z[:, 1] + 5 * x[0]}


@pytest.mark.parametrize("x", [[0, 0], [5, -5], [4.99, 5]])
@pytest.mark.parametrize(
    "oracle", ["fd", "fd:scheme=forward", "fd:common=false", "spsa", "spsa:replications=3"]
)
def test_differences_are_right_inside_and_at_the_bounds(oracle, x):
    gradient = unlimited(Plane()).gradient(x, 2000, oracle)
    assert gradient.samples.shape == (2000, 2)
    assert agrees(gradient.samples, [3, -2])
    assert not agrees(gradient.samples, [1.5, -1])
    assert agrees(gradient.constraint_samples[:, 0], [5, 0])


def test_a_forward_difference_has_the_step_error_that_a_central_one_lacks():
    forward = unlimited(Bowl()).gradient([0, 0], 20_000, "fd:scheme=forward,step=0.5").samples
    assert agrees(forward, -2 + 0.5)
    assert agrees(unlimited(Bowl()).gradient([0, 0], 20_000, "fd:step=0.5").samples, -2)
    assert not agrees(forward, -2)


def test_common_numbers_cut_the_variance():
    trial = unlimited(Bowl())
    common, apart = (trial.gradient([0, 0], 500, f"fd:step=0.1,common={c}") for c in (True, False))
    assert (apart.stderr > 10 * common.stderr).all()


def test_the_step_shrinks_from_request_to_request():
    trial, oracle = unlimited(Bowl()), "fd:scheme=forward,step=1,decay=1"
    exact = trial.gradient([0, 0], range(1), "ipa").mean
    errors = [(trial.gradient([0, 0], range(1), oracle).mean - exact)[0] for _ in range(3)]
    assert errors == pytest.approx([1, 1 / 2, 1 / 3])


def test_a_fixed_variable_has_no_slope():
    class Fixed(Plane):
        domain, start = bl.Domain([-5, 1], [5, 1]), [0, 1]

    for oracle in ("fd", "spsa"):
        assert (unlimited(Fixed()).gradient([0, 1], 3, oracle).samples[:, 1] == 0).all()


def test_differences_stay_on_a_linear_constraint():
    class OnLine(Plane):
        domain, start = bl.Domain([-5, -5], 5, equalities=([1, 1], 0)), [0, 0]

    assert agrees(unlimited(OnLine()).gradient([1, -1], 500, "fd").samples, [2.5, -2.5])


@pytest.mark.parametrize(
    ("problem", "cost"), [("newsvendor", 1), ("bus-schedule", 1), ("ambulance", 4)]
)
def test_auto_takes_a_derivative_only_if_it_is_not_called_biased(problem, cost):
    assert bl.Trial(problem).gradient_cost("auto") == cost


def test_an_oracle_that_does_not_fit_says_what_it_needs():
    plain = bl.Problem.from_function(lambda x, rng: np.sum(x), domain=bl.Domain(0, 1))
    with pytest.raises(bl.InputError, match="ipa needs a model with pathwise"):
        bl.Trial(plain).gradient([0], 1, "ipa")

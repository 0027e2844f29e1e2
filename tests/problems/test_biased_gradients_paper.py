import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import benchlib as bl

from support import agrees, unlimited


def test_the_newsvendors_optimum():
    reference = bl.get_problem("newsvendor").reference
    assert reference.x == pytest.approx([11.446], abs=5e-4)
    assert reference.value == pytest.approx(-12.0335, abs=5e-5)


@given(st.floats(0.2, 2), st.floats(2, 9), st.floats(0.5, 6), st.floats(0.1, 9), st.floats(0.3, 2))
def test_the_newsvendors_ipa_is_unbiased(c, r, shape, scale, share):
    problem = bl.get_problem("newsvendor", c=c, r=r, shape=shape, scale=scale)
    x = np.array([share * shape * scale])
    gradient = unlimited(problem).gradient(x, 20_000, "ipa")
    assert agrees(gradient.samples, problem.exact_gradient(x))
    assert agrees(gradient.sample.values, problem.exact_objective(x))


@given(st.floats(5, 60), st.floats(0.05, 0.9))
def test_the_bus_ipa_is_caught_as_biased(rate, x):
    problem = bl.get_problem("bus-schedule", rate=rate)
    gradient = unlimited(problem).gradient([x], 20_000, "ipa")
    assert agrees(gradient.sample.values, rate / 2 * (x**2 + (1 - x) ** 2))
    assert agrees(gradient.samples, rate * x)
    assert not agrees(gradient.samples, problem.exact_gradient([x]))


def test_the_bus_closed_forms():
    problem, x = bl.get_problem("bus-schedule"), np.array([0.2])
    assert problem.exact_objective(x) == pytest.approx(10.2)
    assert problem.exact_gradient(x) == pytest.approx([-18])


@pytest.mark.parametrize(
    ("base", "value", "value_stderr", "ipa", "ipa_stderr", "slope", "slope_stderr"),
    [
        ((9.5, 9.5), 9558, 5, (0.8, -0.1), 0.3, 11, 2),
        ((9, 10.5), 9634, 5, (-22.3, 74.0), 0.3, -11, 1),
        ((5, 5), 12109, 7, (-581.7, -582.1), 0.7, -616, 5),
        ((0, 20), 25496, 23, (-2326, 2326), 4, None, None),
    ],
)
def test_the_ambulance_matches_independent_values(
    base, value, value_stderr, ipa, ipa_stderr, slope, slope_stderr
):
    trial = unlimited("ambulance")
    gradient = trial.gradient(base, 30_000, "ipa")
    assert agrees(gradient.sample.values, value, value_stderr)
    assert not agrees(gradient.sample.values, 1.02 * value, value_stderr)
    assert agrees(gradient.samples, ipa, ipa_stderr)
    if slope is not None:
        differences = trial.gradient(base, 10_000, "fd:step=0.25").samples
        assert agrees(differences[:, 0], slope, slope_stderr)


def test_the_ambulance_objective_drops_on_the_diagonal():
    trial = unlimited("ambulance")
    on, off = (trial.evaluate(x, range(5000)).values for x in ([9.5, 9.5], [9.5, 9.500001]))
    assert not agrees(off - on, 0)
    assert 0.005 < (off - on).mean() / on.mean() < 0.009


@pytest.mark.parametrize(
    ("name", "x"),
    [
        ("newsvendor", [9]),
        ("bus-schedule", [0.4]),
        ("ambulance", [4, 11]),
        ("resource-newsvendor:case=3", [7, 20]),
    ],
)
def test_pathwise_derivatives_match_tiny_differences_replication_by_replication(name, x):
    trial = unlimited(name)
    derivatives = trial.gradient(x, range(100), "ipa").samples
    differences = trial.gradient(x, range(100), "fd:step=1e-8").samples
    np.testing.assert_allclose(
        derivatives, differences, rtol=1e-3, atol=0.02 * ("amb" in name) + 1e-5
    )

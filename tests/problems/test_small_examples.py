"""The examples of Kim, of Spall, and of Eckman and Feng, against values computed independently."""

import numpy as np
import pytest

import benchlib as bl

from support import agrees, unlimited


@pytest.mark.parametrize(
    ("problem", "x", "value"),
    [
        ("uniform-support", [1.5], 0.25),
        ("lab-response", [1 / 3, -1 / 3], -1 / 3),
        ("lab-response:variant=exercise-15.4", [1 / 4, 10], -1 / 8),
        ("lab-response:variant=exercise-15.6", [3 / 7, 2 / 7], 3 / 7),
        ("binary-outcome", [0.1], 0.2),
        ("normal-quadratic", [0], 1),
        ("noisy-quadratic:dimension=3", [0, 0, 0], 0),
        ("mm1-steady", [1 / 2], 3),
        ("mm1-steady:cost=0.04", [1 / 6], 0.44),
        ("mm1-steady:cost=25", [5 / 6], 35),
    ],
)
def test_optima(problem, x, value):
    found = bl.get_problem(problem)
    assert found.reference.x == pytest.approx(x)
    assert found.reference.value == pytest.approx(value)
    assert found.exact_gradient(np.array(x, float)) == pytest.approx(np.zeros(len(x)), abs=1e-8)


@pytest.mark.parametrize(
    ("problem", "oracle", "x", "mean", "unbiased"),
    [
        ("tail-probability", "ipa", [0.5], 0, False),
        ("tail-probability", "spa", [0.5], -0.3520653, True),
        ("bus-schedule", "spa", [0.3], -12, True),
        ("uniform-support", "ipa", [3], 1, True),
        ("uniform-support", "lr", [3], -1 / 3, False),
        ("uniform-support", "lr", [1], -1 / 3, True),
        ("exponential-mean", "lr", [2], 1, True),
        ("exponential-mean", "lr:baseline=mean", [2], 1, True),
        ("exponential-mean", "lr:baseline=5", [2], 1, True),
        ("lab-response", "lr", [0.5, 0.5], [-0.5, 1.5], True),
        ("lab-response", "ipa", [0.5, 0.5], [0, 1.5], False),
        ("lab-response:variant=exercise-15.4", "lr", [0.7, 11], [1.8, 2], True),
        ("lab-response:variant=exercise-15.6", "lr", [0.75, -0.75], [0.25, -1.75], True),
        ("binary-outcome", "lr", [0.2], 0.75, True),
        ("constant-bernoulli", "lr", [0.2], 0, True),
        ("normal-quadratic:sigma=2", "lr", [-2], -4, True),
        ("noisy-quadratic:B=[[2,1],[1,3]]", "ipa", [1, -1], [1, -2], True),
    ],
)
def test_estimators_have_their_known_means(problem, oracle, x, mean, unbiased):
    found, x = bl.get_problem(problem), np.array(x, float)
    gradient = unlimited(found).gradient(x, 100_000, oracle)
    assert agrees(gradient.samples, mean)
    assert agrees(gradient.samples, found.exact_gradient(x)) == unbiased
    assert agrees(gradient.sample.values, found.exact_objective(x))


def test_lr_has_thirteen_times_the_variance_of_ipa_and_a_baseline_cuts_it():
    trial = unlimited("exponential-mean")
    ipa, lr, centred = (
        (trial.gradient([2], 500_000, oracle).samples - 1) ** 2
        for oracle in ("ipa", "lr", "lr:baseline=mean")
    )
    assert agrees(ipa, 1)
    assert agrees(lr, 13)
    assert agrees(centred, 8)
    assert not agrees(centred, 13)


def test_a_mean_baseline_adds_no_bias_even_in_pairs():
    trial = unlimited("binary-outcome:b=0")
    means = [trial.gradient([0.4], 2, "lr:baseline=mean").mean for _ in range(3000)]
    assert agrees(means, 1)
    assert not agrees(means, 0.5)


def test_a_known_cost_stays_outside_the_likelihood_ratio():
    samples = unlimited("binary-outcome").gradient([0.5], 50, "lr").samples
    assert set(samples.ravel().round(9)) == {-0.04, 1.96}


def test_the_default_quadratic_has_its_condition_number():
    eigenvalues = np.linalg.eigvalsh(bl.get_problem("noisy-quadratic:dimension=7").hessian)
    assert eigenvalues == pytest.approx(np.geomspace(1, 10, 7))


def test_one_component_that_never_ages_fails_as_a_poisson_process():
    problem = bl.get_problem("component-replacement", components=1, shape=1, horizon=1.9)
    values = unlimited(problem).evaluate([2, 2], 50_000).values
    assert agrees(values, 13 * 1.9)
    assert not agrees(values, 12 * 1.9)


def test_components_that_never_fail_are_replaced_together_on_time():
    problem = bl.get_problem("component-replacement", shape=200)
    assert set(unlimited(problem).evaluate([0.3, 0.2], 20).values) == {33 * (2 + 5)}


def test_the_replacement_cost_jumps_so_ipa_is_biased():
    trial = unlimited("component-replacement")
    assert not trial.gradient([0.8, 0.4], 100, "ipa").samples.any()
    assert not agrees(trial.gradient([0.8, 0.4], 1000, "fd").samples, 0)

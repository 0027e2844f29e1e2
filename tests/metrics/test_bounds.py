import numpy as np
import pytest

import benchlib as bl

from support import agrees


def test_the_neighbourhood_bound_is_attained_by_the_bus():
    assert bl.metrics.neighbourhood_bound(0, 0, 30, 60) == 15 - 7.5
    assert bl.metrics.neighbourhood_bound(1, 2, 3, 2) == 9
    with pytest.raises(bl.InputError, match="convexity"):
        bl.metrics.neighbourhood_bound(1, 2, 3, 0)


def test_the_sample_path_bound_of_example_15_6():
    assert bl.metrics.sample_path_bound([0.2] * 5, 0.05 * np.eye(5)) == pytest.approx(
        1.13, abs=0.005
    )


def test_the_sample_path_bound_allows_for_correlation():
    covariance = 0.015 + 0.005 * np.eye(4)
    errors = np.random.default_rng(0).multivariate_normal(np.zeros(4), covariance, 100_000)
    distances = np.linalg.norm(errors, axis=1)
    assert agrees(distances <= bl.metrics.sample_path_bound([0] * 4, covariance, 0.99), 0.99)
    assert not agrees(
        distances <= bl.metrics.sample_path_bound([0] * 4, 0.02 * np.eye(4), 0.99), 0.99
    )


def test_the_saa_bound_covers_the_true_gap():
    # For E(x - Z)^2, a sample's optimum is its variance and the candidate x = 1 has a gap of 1.
    z = np.random.default_rng(0).normal(size=(1500, 10, 400))
    pairs = list(zip(((1 - z) ** 2).mean(axis=2), z.var(axis=2), strict=True))
    assert agrees([bl.metrics.saa_gap_bound(*pair) >= 1 for pair in pairs], 0.95)
    assert not agrees([bl.metrics.saa_gap_bound(*pair, level=0.8) >= 1 for pair in pairs], 0.95)
    candidate, optimal = pairs[0]
    flipped = bl.metrics.saa_gap_bound(-candidate, -optimal, sense="maximize")
    assert flipped == bl.metrics.saa_gap_bound(candidate, optimal)

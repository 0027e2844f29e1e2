import numpy as np
import pytest
from scipy import stats

import benchlib as bl

from support import agrees, unlimited

POINTS = [-2.0, -1.5, -0.7, -0.9]


@pytest.mark.parametrize("window", [None, 2])
@pytest.mark.parametrize("weights", ["individual", "mixture"])
def test_estimates_match_the_formula_written_out(window, weights):
    trial, oracle = (
        unlimited("normal-quadratic"),
        bl.get_oracle("green", window=window, weights=weights),
    )
    found = [trial.gradient([x], 3 + k, oracle) for k, x in enumerate(POINTS)]
    kept, points, x = found[-(window or 4) :], POINTS[-(window or 4) :], POINTS[-1]
    y = np.concatenate([gradient.sample.inputs for gradient in kept])
    origins = np.repeat(points, [gradient.sample.n for gradient in kept])
    drawn = stats.norm.pdf(y, origins)
    if weights == "mixture":
        drawn = stats.norm.pdf(y[:, None], origins).mean(axis=1)
    ratios = stats.norm.pdf(y, x) / drawn
    assert found[-1].mean == pytest.approx([np.mean(y**2 * ratios * (y - x))])
    expected = np.mean(y**2 * ratios), ratios.sum() ** 2 / (ratios**2).sum()
    assert tuple(found[-1].diagnostics.values()) == pytest.approx(expected)
    assert trial.spent == 3 + 4 + 5 + 6


def test_reuse_on_a_fixed_path_is_unbiased_and_is_charged_if_the_logic_runs_again():
    trial = unlimited("lab-response")
    trial.gradient([0.7, 0.9], 50_000, "green")
    samples = trial.gradient([0.5, 0.5], 50_000, "green").samples
    assert agrees(samples[:50_000], [-0.5, 1.5])
    assert not agrees(samples[:50_000], [-0.5, 1.7])
    assert trial.spent == 50_000 * (2 + 3)


def test_far_points_do_not_underflow_and_a_bound_gives_no_nan():
    trial = unlimited("normal-quadratic")
    trial.gradient([0], 5, "green")
    assert trial.gradient([60], 5, "green").diagnostics["effective_sample_size"] == pytest.approx(5)
    trial = unlimited("constant-bernoulli")
    ones = trial.gradient([0.5], 9, "green").sample.inputs.sum()
    assert trial.gradient([0], 9, "green").mean == pytest.approx(
        [(2 * ones - 2 * (9 - ones) - 9) / 18]
    )


def test_a_search_makes_the_estimate_biased_as_computed_independently():
    trace = bl.trace("constant-bernoulli", "green-sa:gain=0.1,batch=1", budget=10, macroreps=400)
    bias = bl.metrics.search_bias(trace).set_index("iteration")
    for iteration, expected in [(1, 0), (2, -0.2), (3, -0.207), (10, -0.117)]:
        assert bias.bias[iteration] == pytest.approx(
            expected, abs=4 * bias.stderr[iteration] + 5e-4
        )
    fresh = bl.trace("constant-bernoulli", "sa:oracle=lr,gain=0.1,batch=1", budget=10, macroreps=9)
    assert bl.metrics.search_bias(fresh, given="nothing").bias.tolist() == [0]

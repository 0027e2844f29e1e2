import numpy as np
import pandas as pd
import pytest

import benchlib as bl

from support import KnownBowl, run_here


def test_gaps_follow_the_sense_and_are_not_clipped():
    assert bl.metrics.optimality_gap([3, 1], 2).tolist() == [1, -1]
    assert bl.metrics.optimality_gap([3, 1], 2, "maximize").tolist() == [-1, 1]


def test_a_relative_gap_is_undefined_without_a_clear_initial_gap():
    shares = bl.metrics.relative_gap(1, [4, 0, 0.1], [0, 0, 0.1])
    np.testing.assert_array_equal(shares, [0.25, np.nan, np.nan])


def test_area_is_that_of_a_step_curve():
    assert bl.metrics.area_under_curve([0, 0.25, 1], [1, 0.2, 99]) == pytest.approx(0.4)


def test_curves_summarise_macroreplications():
    rows = [("p", "s", m, f, 1 - f * m) for m in (0, 1, 5) for f in (0.0, 1.0)]
    columns = ["problem", "solver", "macrorep", "budget_fraction", "relative_gap"]
    curves = pd.DataFrame(rows, columns=columns)
    assert bl.metrics.progress_curves(curves).estimate.tolist() == [1, -1]
    assert bl.metrics.progress_curves(curves, quantile=0.5).estimate.tolist() == [1, 0]


def test_more_scoring_replications_do_not_shrink_the_spread_between_runs():
    def width(postreps):
        results = run_here([KnownBowl()], ["random-search"], macroreps=20, postreps=postreps)
        last = bl.metrics.progress_curves(results.curves).iloc[-1]
        return last.high - last.low

    assert width(50_000) == pytest.approx(width(500), rel=0.25)

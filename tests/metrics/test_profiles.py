import numpy as np
import pandas as pd
import pytest

import benchlib as bl


def curves_of(gaps):
    """From each solver's gaps, shaped (problems, macroreplications, checkpoints)."""
    rows = [
        (f"p{p}", solver, m, k / (np.shape(table)[2] - 1), gap)
        for solver, table in gaps.items()
        for (p, m, k), gap in np.ndenumerate(np.array(table, float))
    ]
    return pd.DataFrame(
        rows, columns=["problem", "solver", "macrorep", "budget_fraction", "relative_gap"]
    )


def test_the_first_crossing_of_a_curve_that_is_not_monotone():
    curves = curves_of({"a": [[[1, 0.1, 0.8, 0.05], [1, 1, 1, 0.3]]]})
    assert bl.metrics.time_to_target(curves, 0.2).budget_fraction.tolist() == [1 / 3, np.inf]


def test_profiles_average_over_problems_and_count_what_is_absent_as_unsolved():
    curves = curves_of({"a": [[[1, 0, 0], [1, 1, 0]], [[1, 1, 1], [1, 1, 0]]], "b": [[[1, 0, 0]]]})
    profile = bl.metrics.solvability_profiles(curves).groupby("solver").estimate.agg(list)
    assert profile.to_dict() == {"a": [0, 0.25, 0.75], "b": [0, 0.5, 0.5]}
    failed = pd.DataFrame(
        [("p0", "b", 1, "failed")], columns=["problem", "solver", "macrorep", "status"]
    )
    differences = bl.metrics.difference_profiles(curves, "a", runs=failed)
    assert differences.estimate.tolist() == [0, 0, -0.5]
    with pytest.raises(bl.InputError, match="unknown baseline"):
        bl.metrics.difference_profiles(curves, "c")


def test_profile_bands_cover_95_percent():
    rng, trials, covered = np.random.default_rng(2), 200, []
    for seed in range(trials):
        shared = rng.random((4, 20, 1))
        gaps = {
            "a": shared > [0, 0.5],
            "b": np.where(rng.random((4, 20, 1)) < 0.6, shared, rng.random((4, 20, 1))) > [0, 0.4],
        }
        curves = curves_of(gaps)
        row = []
        for level in (0.95, 0.7):
            share = bl.metrics.solvability_profiles(curves, level=level, seed=seed).iloc[1]
            difference = bl.metrics.difference_profiles(curves, "b", level=level, seed=seed).iloc[1]
            row += [share.low <= 0.5 <= share.high, difference.low <= 0.1 <= difference.high]
        covered.append(row)
    off = np.abs(np.mean(covered, axis=0) - 0.95) > 4 * np.sqrt(0.95 * 0.05 / trials)
    assert off.tolist() == [False, False, True, True]


def test_final_gaps_and_areas_summarise_each_pair():
    final = pd.DataFrame({"problem": "p", "solver": "s", "relative_gap": [0, 1, 2, 3, 9, np.nan]})
    (gaps,) = bl.metrics.final_gaps(final).itertuples()
    assert (gaps.least, gaps.lower_quartile, gaps.median, gaps.upper_quartile, gaps.most) == (
        0,
        1,
        2,
        3,
        9,
    )
    (area,) = bl.metrics.areas(final.rename(columns={"relative_gap": "area"})).itertuples()
    assert (area.mean, area.sd) == (3, pytest.approx(np.sqrt(12.5)))
    assert area.low < 3 < area.high

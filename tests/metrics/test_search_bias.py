import pytest

import benchlib as bl


def test_bias_given_the_path_and_overall_are_the_papers_fractions():
    trace = bl.trace("binary-outcome:b=0", "two-step", macroreps=3000)
    paths = bl.metrics.search_bias(trace, given="path").query("iteration == 2")
    assert [path[-1] for path in paths.path] == [(0.333333333,), (0.666666667,)]
    assert ((paths.estimate - [31 / 126, 49 / 57]).abs() < 4 * paths.stderr).all()
    assert (paths.bias.abs() > 4 * paths.stderr).all()
    second = bl.metrics.search_bias(trace).iloc[1]
    assert second.bias == pytest.approx(43 / 80 - 59 / 120, abs=4 * second.stderr)
    overall = bl.metrics.search_bias(trace, given="nothing").iloc[0]
    assert (overall.bias, overall.searches) == (
        pytest.approx(trace.eval("objective - exact_objective").mean()),
        3000,
    )


def test_diverged_searches_are_counted_and_left_out():
    trace = bl.trace(
        "normal-quadratic", "green-sa:gain=0.5,decay=0,batch=1", budget=30, macroreps=60
    )
    bias = bl.metrics.search_bias(trace, "gradient1")
    assert 0 < bias.diverged[0] < 60
    assert (bias.searches + bias.diverged == 60).all()
    assert bias.bias.notna().all()


def test_a_trace_is_in_the_problems_own_sense():
    trace = bl.trace("resource-newsvendor", "sa:batch=2000", budget=2000, macroreps=30)
    for value in ("objective", "gradient2"):
        (row,) = bl.metrics.search_bias(trace, value).itertuples()
        assert abs(row.bias) < 4 * row.stderr < row.exact


def test_a_problem_with_no_truth_is_refused():
    with pytest.raises(bl.InputError, match="no exact objective"):
        bl.trace("ambulance", "sa")

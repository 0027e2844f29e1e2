import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import benchlib as bl

from support import agrees, unlimited


def batch_means(rows):
    return np.reshape(rows, (40, -1)).mean(axis=1)


@pytest.mark.parametrize(
    "service", ["exponential", "gamma", "lognormal", "uniform", "deterministic"]
)
def test_long_runs_match_pollaczek_khinchine(service):
    problem, x = bl.get_problem("mm1-steady", service=service), np.array([0.6])
    gradient = unlimited(problem).gradient(x, 800_000, "ipa")
    assert agrees(batch_means(gradient.sample.values), problem.exact_objective(x))
    assert agrees(batch_means(gradient.samples), problem.exact_gradient(x))
    assert not agrees(batch_means(gradient.sample.values), problem.exact_objective(x + 0.03))


def test_regular_arrivals_match_the_gi_m_1_formula():
    # The root of s = exp(-2 (1 - s)) is 0.2031879.
    found = bl.evaluate("mm1-steady:arrivals=deterministic", [0.5], 500_000)
    assert found.exact is None
    assert found.mean == pytest.approx(0.5 / (1 - 0.2031879) + 2, abs=4 * found.stderr)


@pytest.mark.parametrize("service", ["exponential", "gamma", "lognormal"])
def test_regenerative_lr_estimates_the_steady_state_gradient(service):
    problem, x = bl.get_problem("mm1-steady", service=service), np.array([0.4])
    trial = unlimited(problem)
    means = [trial.gradient(x, 10_000, "lr:cycles=true").mean for _ in range(40)]
    assert agrees(means, problem.exact_gradient(x))
    assert not agrees(means, problem.exact_gradient(x + 0.01))


def test_evaluate_allows_for_correlation_between_customers():
    found = [bl.evaluate("mm1-steady", [0.7], 30_000, seed=seed) for seed in range(100)]
    errors = np.array([(each.mean - each.exact) ** 2 for each in found])
    assert agrees(errors - [each.stderr**2 for each in found], 0)
    assert not agrees(errors, unlimited("mm1-steady").evaluate([0.7], 30_000).stderr ** 2)


@given(st.lists(st.integers(1, 400), min_size=2, max_size=5))
def test_carried_state_makes_subruns_one_long_run(lengths):
    split = unlimited("mm1-steady")
    parts = [split.gradient([0.9], length, "ipa").samples for length in lengths]
    whole = unlimited("mm1-steady").gradient([0.9], sum(lengths), "ipa").samples
    assert (np.concatenate(parts) == whole).all()
    assert split.spent == sum(lengths)


@given(st.integers(1, 300), st.integers(1, 20))
def test_cycles_are_charged_by_the_customer_and_stay_in_budget(budget, cycles):
    trial, seen = bl.Trial("mm1-steady", budget=budget), []
    with contextlib.suppress(bl.BudgetExhausted):
        while True:
            sample = trial.evaluate_cycles([0.8], cycles)
            assert (sample.regenerates.sum(), sample.regenerates[-1]) == (cycles, True)
            seen += sample.values.tolist()
            assert trial.spent == len(seen)
    assert trial.spent == budget
    assert seen == unlimited("mm1-steady").evaluate([0.8], 300).values[: len(seen)].tolist()


def test_unused_transitions_leave_no_trace_in_the_checkpoints():
    class Cycler(bl.Solver):
        def solve(self, trial):
            while True:
                trial.evaluate_cycles([0.5])
                trial.recommend([0.1 + trial.spent / 1000])

    search = bl.solve("mm1-steady", Cycler(), budget=100)
    ends = 1 + np.flatnonzero(unlimited("mm1-steady").evaluate([0.5], 100).regenerates)
    expected = [max([0, *ends[ends <= spent]]) for spent in range(101)]
    assert search.checkpoints[:, 0] == pytest.approx(0.1 + np.array(expected) / 1000)


@pytest.mark.parametrize(
    ("oracle", "batch", "limit"),
    [
        ("ipa", 10, 0.5),
        ("ipa:accumulator=reset", 10, 0.5739),
        ("ipa:cycles=true", 5, 0.5618),
        ("fd:known=exact,step=0.1,decay=0.2", 5, 0.6534),
    ],
)
def test_short_subruns_converge_to_their_known_limits(oracle, batch, limit):
    solver = bl.get_solver("sa", oracle=oracle, gain=1, batch=batch)
    ends = [
        bl.solve("mm1-steady:start=0.5", solver, budget=12_000, macrorep=m).x for m in range(10)
    ]
    assert agrees(ends, limit)
    assert not agrees(ends, limit + 0.06)


def test_a_subrun_schedule_grows_and_both_sides_of_a_difference_are_charged():
    search = bl.solve("mm1-steady", "sa:oracle=fd,gain=1,batch=100,growth=1", budget=700)
    assert search.spent == 2 * (101 + 102 + 103)


def test_steady_state_options_are_declined_elsewhere():
    with pytest.raises(bl.InputError, match="needs a steady-state model for its option cycles"):
        bl.solve("newsvendor", "sa:oracle=ipa,oracle.cycles=true")

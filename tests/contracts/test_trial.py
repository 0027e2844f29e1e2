import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import benchlib as bl

from support import Bowl, Dome, KnownBowl, Visit, unlimited

REQUESTS = st.tuples(
    st.sampled_from([None, "ipa", "fd", "fd:scheme=forward,common=false", "spsa"]),
    st.integers(1, 40),
)


@given(st.integers(1, 200), st.lists(REQUESTS, max_size=12))
def test_spending_counts_every_simulation_and_never_passes_the_budget(budget, requests):
    simulated = []

    class Counted(Bowl):
        def simulate(self, x, z):
            simulated.append(len(z))
            assert sum(simulated) <= trial.spent, "simulated before being charged"
            return super().simulate(x, z)

    trial = bl.Trial(Counted(), budget=budget)
    for oracle, n in requests:
        before, cost = trial.spent, n * (trial.gradient_cost(oracle) if oracle else 1)
        with contextlib.suppress(bl.BudgetExhausted):
            trial.gradient(trial.start, n, oracle) if oracle else trial.evaluate(trial.start, n)
        assert trial.spent - before == (cost if before + cost <= budget else 0)
    assert sum(simulated) == trial.spent <= budget


def test_a_count_is_fresh_and_a_range_is_common():
    trial = unlimited(Bowl())
    common = trial.evaluate([0, 0], range(5)).values
    assert (trial.evaluate([0, 0], range(5)).values == common).all()
    fresh = np.concatenate([trial.evaluate([0, 0], 5).values for _ in range(40)])
    assert len({*common, *fresh}) == 205


def test_the_solvers_own_choices_do_not_move_the_noise():
    busy, idle = unlimited(Bowl()), unlimited(Bowl())
    busy.rng.random(100)
    assert busy.evaluate([0, 0], 3).mean == idle.evaluate([0, 0], 3).mean


def test_a_maximised_problem_is_seen_negated():
    low, high = (unlimited(problem).gradient([0, 0], 9, "ipa") for problem in (KnownBowl(), Dome()))
    assert (low.samples == high.samples).all()
    assert low.sample.mean == high.sample.mean > 0


def test_the_trial_shows_neither_the_answer_nor_the_problem():
    trial = bl.Trial("newsvendor")
    public = [getattr(trial, name) for name in dir(trial) if not name.startswith("_")]
    public += vars(trial.traits).values()
    assert not any(isinstance(value, bl.Problem | bl.Reference) for value in public)


@pytest.mark.parametrize("n", [0, -1, 2.5, range(0), range(0, 9, 2), range(-1, 3)])
def test_a_bad_count_is_refused_and_not_charged(n):
    trial = unlimited(Bowl())
    with pytest.raises(bl.InputError):
        trial.evaluate([0, 0], n)
    assert trial.spent == 0


@pytest.mark.parametrize(
    ("simulate", "message"),
    [
        (lambda self, x, z: z, r"shape \(4, 2\), not \(4,\)"),
        (lambda self, x, z: {"objectiv": z[:, 0]}, "did you mean 'objectiv'"),
        (lambda self, x, z: z[:, 0] * np.nan, "returned NaN"),
    ],
)
def test_a_model_that_breaks_its_contract_is_named(simulate, message):
    with pytest.raises(bl.PluginError, match=message):
        unlimited(type("Broken", (Bowl,), {"simulate": simulate})()).evaluate([0, 0], 4)


def test_a_model_cannot_spoil_numbers_that_will_be_reused():
    class Spoiler(Bowl):
        def simulate(self, x, z):
            z -= x

    with pytest.raises(ValueError, match="read-only"):
        unlimited(Spoiler()).evaluate([0, 0])


def test_a_checkpoint_holds_what_was_recommended_by_then():
    search = bl.solve(Bowl(), Visit(points=[[1, 1], [2, 2], [3, 3]]), budget=400)
    assert search.checkpoints[:, 0].tolist() == [4] * 25 + [1] * 25 + [2] * 25 + [3] * 26
    assert (search.spent, search.x.tolist()) == (300, [3, 3])


def test_changing_a_point_after_recommending_it_changes_nothing():
    trial, x = unlimited(Bowl()), np.zeros(2)
    trial.recommend(x)
    x += 1
    assert trial.recommendation.tolist() == [0, 0]


@pytest.mark.parametrize(("solver", "used"), [("sa:oracle=ipa", True), ("sa:oracle=fd", False)])
def test_the_use_of_model_derivatives_is_recorded(solver, used):
    assert bl.solve(Bowl(), solver).used_derivatives is used

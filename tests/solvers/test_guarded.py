"""`guarded` on models made to mislead it. `guard=false` is the control that must be misled."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import benchlib as bl

from support import KnownBowl, run_here

UNGUARDED = "guarded:guard=false"


def searches(problem, solver="guarded", count=10):
    return [bl.solve(problem, solver, budget=1000, macrorep=m) for m in range(count)]


def distance(found):
    return np.median([np.abs(search.x - 1).max() for search in found])


class Shifted(KnownBowl):
    claims = {"pathwise": "unbiased"}

    def pathwise(self, x, z):
        return super().pathwise(x, z) + np.array([0, 3])


class Reversed(KnownBowl):
    def pathwise(self, x, z):
        return -super().pathwise(x, z)


class Flat(KnownBowl):
    def pathwise(self, x, z):
        return np.zeros_like(z)


class Swamped(KnownBowl):
    def pathwise(self, x, z):
        return super().pathwise(x, z) + 1000 * z[:, ::-1] * np.sign(z)


class Opaque(KnownBowl):
    def provides(self):
        return frozenset()


class Rounded(Opaque):
    def simulate(self, x, z):
        return np.round(super().simulate(x, z))


class Uncoupled(Opaque):
    """Its noise changes entirely with the least change in x."""

    def simulate(self, x, z):
        return ((x - 1) ** 2).sum() + np.sin(1e13 * (x[0] + 0.7 * x[1]) * z[:, 0])


class BusWithOnlyItsBiasedGradient(type(bl.get_problem("bus-schedule"))):
    def provides(self):
        return frozenset({"pathwise"})


@pytest.mark.parametrize("problem", [Shifted, Reversed, Flat, Swamped, Rounded, Uncoupled])
def test_a_useless_gradient_misleads_it_only_without_the_guard(problem):
    # Wide differences get some 200 replications, so the standard error is about 0.07.
    assert distance(searches(problem)) < 0.28
    assert distance(searches(problem, UNGUARDED)) > 0.56


def test_only_the_biased_variable_gives_up_the_models_gradient():
    for search in searches(Shifted):
        assert search.notes["sources"] == ("pathwise", "wide differences")
        assert search.notes["verdicts"] == {"pathwise": ("no bias found", "biased")}


def test_a_sound_gradient_is_kept():
    assert {search.notes["sources"] for search in searches(KnownBowl, count=30)} == {
        ("pathwise", "pathwise")
    }


def test_it_solves_the_bus_schedule_where_the_pathwise_gradient_ends_at_the_worst_point():
    problem = BusWithOnlyItsBiasedGradient()
    final = run_here([problem], ["guarded", "sa:oracle=ipa"], macroreps=20).final
    gaps = final.groupby("solver").relative_gap.median()
    assert gaps["guarded"] < 0.02
    assert gaps["sa:oracle=ipa"] > 1


def test_it_profits_from_the_ambulances_biased_gradient_within_sixty_replications():
    corners = [{"name": "ambulance", "start": [a, b]} for a in (0, 20) for b in (0, 20)]
    runs = run_here(corners, ["guarded", "random-search"], macroreps=3, budget=60).final
    excess = (runs.gap / (runs.objective - runs.gap)).groupby(runs.solver).mean()
    assert excess["guarded"] < 0.02 < excess["random-search"]


def test_it_ignores_claims():
    class Doubted(KnownBowl):
        claims = {"pathwise": "biased"}

    assert bl.solve(Doubted, "guarded").x.tolist() == bl.solve(KnownBowl, "guarded").x.tolist()


def test_without_gradients_it_is_a_black_box():
    assert bl.solve("ambulance", "guarded", budget=50).used_derivatives
    assert not bl.solve("ambulance", "guarded:gradients=false", budget=50).used_derivatives


@pytest.mark.parametrize("problem", [KnownBowl, Opaque, Rounded])
def test_a_fixed_variable_stays_and_the_other_is_solved(problem):
    class Fixed(problem):
        domain, start = bl.Domain([2, -5], [2, 5]), [2, -3]

    x = np.median([search.x for search in searches(Fixed, count=5)], axis=0)
    assert x == pytest.approx([2, 1], abs=0.28)


@settings(max_examples=40)
@given(
    st.sampled_from(bl.show("core")["problems"]),
    st.booleans(),
    st.integers(1, 120),
    st.integers(0, 10**6),
)
def test_any_budget_ends_cleanly_in_the_domain(problem, gradients, budget, seed):
    search = bl.solve(
        problem, {"name": "guarded", "gradients": gradients}, budget=budget, seed=seed
    )
    assert search.spent <= budget
    assert bl.get_problem(problem).domain.contains(search.x)
    assert len(search.notes["sources"]) == len(search.x)

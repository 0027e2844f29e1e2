import numpy as np
import pytest

import benchlib as bl

from support import Bowl, KnownBowl, Visit, agrees, run_here

NEAR = Visit(points=[[2, 1]])


def test_an_exact_objective_scores_exactly():
    row = run_here(["bus-schedule"], [Visit(points=[[0.6]])], macroreps=1).final.iloc[0]
    assert (row.objective, row.gap, row.relative_gap) == pytest.approx((7.8, 0.3, 0.0625))
    assert (row.gap_stderr, row.x) == (0, [0.6])


def test_simulated_gaps_are_paired_and_their_standard_errors_are_true():
    final = run_here([KnownBowl()], [NEAR], macroreps=400).final
    assert agrees(final.gap, 1)
    assert agrees((final.gap - 1) ** 2 - final.gap_stderr**2, 0)
    assert not agrees((final.gap - 1) ** 2 - final.objective_stderr**2, 0)


def test_a_curve_starts_at_one_and_is_zero_at_the_reference():
    curves = run_here([KnownBowl()], [Visit(points=[[1, 1]])], macroreps=1).curves
    assert curves.relative_gap.tolist() == [1] * 50 + [0] * 51
    assert curves.budget.tolist() == list(range(0, 301, 3))


def test_the_recommendation_is_scored_and_not_the_best_observation():
    class Looks(bl.Solver):
        def solve(self, trial):
            trial.evaluate([1, 1], trial.budget)

    assert (run_here([KnownBowl()], [Looks()]).final.relative_gap == 1).all()


def test_scoring_does_not_reuse_the_searchs_numbers():
    # The minimum of the sample it searched on would have a negative gap on that sample.
    final = run_here([KnownBowl()], ["saa:size=5"], macroreps=200, postreps=5).final
    assert agrees(final.gap, 2 / 5)
    assert not agrees(final.gap, -2 / 5)
    assert (final.gap < 0).any()


def test_a_start_at_the_optimum_is_flagged_and_left_out():
    results = run_here(["bus-schedule:start=0.5"], ["random-search"], macroreps=3)
    assert results.final.relative_gap.isna().all()
    assert results.final.note.str.contains("undefined").all()
    assert (results.final.gap >= 0).all()
    assert bl.metrics.progress_curves(results.curves).empty


def test_without_a_reference_the_best_found_stands_in():
    final = run_here([Bowl()], [NEAR, Visit(points=[[3, 1]])], macroreps=2, postreps=4000).final
    assert final.note.str.contains("best solution found").all()
    best, other = final.iloc[0], final.iloc[-1]
    assert (best.gap, best.gap_stderr) == (0, 0)
    assert other.gap == pytest.approx(3, abs=4 * other.gap_stderr)


def test_the_stand_in_is_not_picked_on_the_numbers_that_score_it():
    equals = [Visit(points=[[1 + np.cos(angle), 1 + np.sin(angle)]]) for angle in range(6)]
    gaps = [
        run_here([Bowl()], equals, macroreps=1, seed=seed).final.gap.mean() for seed in range(25)
    ]
    assert agrees(gaps, 0)
    assert not agrees(np.abs(gaps), 0)


def test_a_new_solver_changes_nobodys_rows():
    alone = run_here([KnownBowl()], ["nelder-mead"]).final
    together = run_here([KnownBowl()], ["sa", "nelder-mead"]).final
    assert together[together.solver == "nelder-mead"].equals(alone)


def test_evaluate_reports_in_the_problems_own_sense():
    found = bl.evaluate("resource-newsvendor", [11.446, 16.783], 100_000)
    assert found.exact == pytest.approx(21.516, abs=1e-3)
    assert found.mean == pytest.approx(found.exact, abs=4 * found.stderr)
    sample = bl.Trial("resource-newsvendor", budget=10**5).evaluate([11.446, 16.783], 10**5)
    assert found.stderr == pytest.approx(sample.stderr, rel=0.03)


def test_an_infeasible_recommendation_earns_no_credit():
    # At 193, 192, 196 the shortage probability is 0.047; at 150 it is far over 0.05.
    results = run_here(
        ["facility-sizing"], [Visit(points=[[193, 192, 196], [150] * 3])], macroreps=2
    )
    curve = results.curves[results.curves.macrorep == 0].iloc[[0, 50, 100]]
    assert curve.feasible.tolist() == [True, True, False]
    assert curve.relative_gap.tolist() == pytest.approx(
        [1, (581 - 577.08) / (900 - 577.08), 1], abs=0.001
    )
    assert curve.gap.iloc[2] < 0 < 0.1 < curve.violation.iloc[2]
    shares = bl.metrics.feasibility_curves(results.curves).iloc[[0, 100]]
    assert shares.estimate.tolist() == [1, 0]
    assert (shares.high > shares.low).all()


def test_an_excess_within_the_tolerance_is_feasible():
    def feasible(tolerance):
        class Limited(KnownBowl):
            constraints = [bl.Constraint("first", 1.0, tolerance)]

            def simulate(self, x, z):
                return {"objective": super().simulate(x, z), "first": x[0] + 0 * z[:, 0]}

        return run_here([Limited()], [Visit(points=[[1.05, 1]])], macroreps=1).final.feasible[0]

    assert (feasible(0.1), feasible(0.01)) == (True, False)

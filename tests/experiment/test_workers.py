import subprocess
import sys

import pytest

import benchlib as bl

from support import Bowl, KnownBowl, run_here, write

FAULTY = """
    import benchlib as bl
    class Faulty(bl.Solver):
        name = "faulty"
        how: str
        def solve(self, trial):
            trial.evaluate(trial.start, 7)
            if trial.rng.random() != bl.Trial("newsvendor", macrorep=1).rng.random():
                return
            if self.how == "raises":
                raise KeyError("oops")
            if self.how == "nan":
                trial.recommend([float("nan")])
            if self.how == "outside":
                trial.recommend([-1])
            if self.how == "exits":
                raise SystemExit(3)
            while self.how == "chatters":
                trial.recommend(trial.start)
            while self.how == "spins":
                pass
"""
REASONS = {
    "raises": "KeyError: 'oops'",
    "nan": "NaN",
    "outside": "outside the domain",
    "exits": "SystemExit",
    "chatters": "without spending",
    "spins": "without spending",
}

SCRIPT = """
    import functools
    import benchlib as bl
    import script_helper

    class Doubled(bl.GradientOracle):
        name = "doubled"
        def estimate(self, trial, query):
            return bl.Gradient(2 * trial.gradient(query.x, query.n, "fd").samples)

    class Step(bl.Solver):
        length: float = 0.125
        @functools.cached_property
        def half(self):
            return self.length / 2
        def solve(self, trial):
            gradient = trial.gradient(trial.start, 1, "doubled")
            trial.recommend(trial.start - self.half * gradient.mean)

    problem = bl.Problem.from_function(
        lambda x, rng: script_helper.square(x[0]), domain=bl.Domain(-9, 9), start=[4]
    )
    final = bl.run(problems=[problem], solvers=[Step()], macroreps=2, jobs=2).final
    print(final.error.dropna().tolist(), [round(x, 6) for (x,) in final.x])
"""


def test_one_seed_gives_identical_results_for_any_number_of_workers():
    experiment = {"problems": [KnownBowl(), Bowl(), "ambulance"], "solvers": ["sa", "nelder-mead"]}
    experiment |= {"macroreps": 4, "budget": 100, "postreps": 10, "seed": 5}
    here = bl.run(**experiment, in_process=True).curves
    assert len(here) == 24 * 101
    assert all(bl.run(**experiment, jobs=jobs).curves.equals(here) for jobs in (1, 3))
    assert not bl.run(**experiment | {"seed": 6}, in_process=True).curves.x.equals(here.x)


def test_a_faulty_solver_fails_its_own_run_with_the_reason(tmp_path):
    solvers = [f"faulty:how={how}" for how in REASONS]
    plugins = [write(tmp_path / "faulty solver.py", FAULTY)]
    results = bl.run(
        problems=["newsvendor"], solvers=solvers, plugins=plugins, macroreps=3, patience=2
    )
    for how, reason in REASONS.items():
        runs = results.runs[results.runs.solver == f"faulty:how={how}"]
        assert runs.status.tolist() == ["ok", "failed", "ok"]
        assert reason in runs.error.iloc[1]
        assert "in solve" in runs.traceback.iloc[1]
        assert runs.budget_used.tolist() == [7, 7, 7]
    assert results.standings().failed.tolist() == [1] * len(REASONS)


def test_a_scripts_classes_and_helpers_reach_the_workers(tmp_path):
    write(tmp_path / "script_helper.py", "def square(x): return x * x")
    script = write(tmp_path / "script.py", SCRIPT)
    assert subprocess.check_output([sys.executable, script], text=True) == "[] [3.0, 3.0]\n"


def test_a_pair_that_does_not_fit_is_skipped_with_the_reason():
    class Whole(Bowl):
        domain = bl.Domain([-5, -5], 5, integer=True)

    results = run_here([Whole()], ["sa", "random-search"], macroreps=1)
    assert results.skipped.reason.tolist() == ["sa does not handle integer variables"]
    assert results.final.solver.tolist() == ["random-search"]


def test_too_many_runs_are_refused_at_once():
    with pytest.raises(bl.InputError, match="1,100,000 runs"):
        run_here(["newsvendor"], [f"sa:gain={g}" for g in range(1, 12)], macroreps=10**5)

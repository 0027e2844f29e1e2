"""Turning settings into pairs to run, with all bad input found before anything is written."""

import platform
import sys
from dataclasses import dataclass
from typing import Any

import benchlib
from benchlib.contracts.errors import InputError
from benchlib.contracts.loading import load_plugin
from benchlib.contracts.problem import get_problem
from benchlib.contracts.solver import get_solver
from benchlib.experiment.pair import Pair
from benchlib.experiment.settings import Settings
from benchlib.experiment.suites import get_suite

MAX_RUNS = 10**7
_DESCRIBED = ("pair_id", "problem", "problem_id", "solver", "solver_id", "budget", "seed")


@dataclass(frozen=True)
class Plan:
    settings: Settings
    pairs: list[Pair]
    skipped: list[dict[str, str]]
    """The problem, solver and reason of each pair that does not fit."""
    problems: list[str]
    solvers: list[str]

    def recorded_in(self, manifest: dict[str, Any]) -> dict[str, Any]:
        """The manifest with this plan added. Its pairs replace older ones of the same labels."""
        described = [{key: pair.columns[key] for key in _DESCRIBED} for pair in self.pairs]
        asked = {pair["pair_id"]: pair.get("macroreps", 0) for pair in manifest["pairs"]}
        for pair in described:
            pair["macroreps"] = max(self.settings.macroreps, asked.get(pair["pair_id"], 0))
        ids = {pair.id for pair in self.pairs}
        labels = {_labels(pair) for pair in described + self.skipped}
        replaced = {pair["pair_id"] for pair in manifest["pairs"] if _labels(pair) in labels}
        others = [pair for pair in manifest["pairs"] if pair["pair_id"] not in replaced | ids]
        skipped = [pair for pair in manifest["skipped"] if _labels(pair) not in labels]
        experiment = self._experiment()
        earlier = [each for each in manifest["experiments"] if each != experiment]
        return manifest | {
            "experiments": [*earlier, experiment],
            "pairs": others + described,
            "superseded": sorted((replaced | set(manifest["superseded"])) - ids),
            "skipped": skipped + self.skipped,
        }

    def _experiment(self) -> dict[str, Any]:
        settings = self.settings
        return {
            "suite": settings.suite and get_suite(settings.suite).label,
            "problems": self.problems,
            "solvers": self.solvers,
            "plugins": [str(plugin) for plugin in settings.plugins],
            **{key: getattr(settings, key) for key in ("macroreps", "budget", "postreps", "seed")},
            "versions": _versions(),
        }


def make_plan(settings: Settings) -> Plan:
    for plugin in settings.plugins:
        load_plugin(plugin)
    listed = get_suite(settings.suite).problems if settings.suite is not None else ()
    problems = [get_problem(entry) for entry in (*listed, *settings.problems)]
    solvers = [get_solver(entry) for entry in settings.solvers]
    for what, flag, found in (("problem", "-p", problems), ("solver", "-s", solvers)):
        if not found:
            raise InputError(f"no {what} to run: give {flag} NAME, or {what}s = [...] in a file")
    runs = len(problems) * len(solvers) * settings.macroreps
    if runs > MAX_RUNS:
        raise InputError(f"{runs:,} runs are more than the {MAX_RUNS:,} that one experiment holds")
    pairs: dict[str, Pair] = {}
    skipped = []
    for given in problems:
        problem = given.replace(budget=settings.budget) if settings.budget else given
        postreps = settings.postreps or problem.postreps
        for solver in solvers:
            if reason := solver.declines(problem.traits):
                skipped.append({"problem": given.label, "solver": solver.label, "reason": reason})
            else:
                pair = Pair.of(problem, given.label, solver, settings.seed, postreps)
                pairs.setdefault(pair.id, pair)
    _require_distinct_labels(list(pairs.values()))
    labels = [list(dict.fromkeys(plugin.label for plugin in each)) for each in (problems, solvers)]
    return Plan(settings, list(pairs.values()), skipped, *labels)


def _require_distinct_labels(pairs: list[Pair]) -> None:
    seen = set()
    for pair in pairs:
        if _labels(pair.columns) in seen:
            raise InputError(f"two different pairs are both called {str(pair)!r}; name them apart")
        seen.add(_labels(pair.columns))


def _labels(pair: dict[str, Any]) -> tuple[str, str]:
    return pair["problem"], pair["solver"]


def _versions() -> dict[str, str]:
    from importlib.metadata import version

    libraries = {
        name: getattr(sys.modules.get(name), "__version__", None) or version(name)
        for name in ("numpy", "scipy", "numba", "pyarrow")
    }
    return {"benchlib": benchlib.__version__, "python": platform.python_version(), **libraries}

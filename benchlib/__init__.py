"""A benchmark suite for simulation optimization.

The names in `__all__`, here and in `benchlib.metrics`, are the supported API. They are imported on
first use, so that `benchlib --help` and worker processes load only what they need.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from benchlib import metrics
    from benchlib.automation.refreshing import refresh
    from benchlib.automation.scaffolding import new
    from benchlib.checks.running import check, parametrize_with_checks
    from benchlib.contracts.arrays import Array, Outputs
    from benchlib.contracts.autodiff import JaxModel
    from benchlib.contracts.compilation import compiled
    from benchlib.contracts.domain import Domain
    from benchlib.contracts.errors import BudgetExhausted, InputError, PluginError
    from benchlib.contracts.loading import load_plugin
    from benchlib.contracts.model import ChainState, Model, SteadyStateModel, Subrun
    from benchlib.contracts.oracle import GradientOracle, OracleChoice, Query, get_oracle
    from benchlib.contracts.problem import Constraint, Problem, Reference, Traits, get_problem
    from benchlib.contracts.samples import Gradient, Sample
    from benchlib.contracts.solver import Solver, get_solver
    from benchlib.contracts.streams import Streams
    from benchlib.contracts.trial import Trial
    from benchlib.experiment.catalogue import catalogue, show
    from benchlib.experiment.entries import leaderboard
    from benchlib.experiment.evaluation import Estimate, Evaluation, evaluate
    from benchlib.experiment.merging import merge
    from benchlib.experiment.optimizing import Solution, optimize
    from benchlib.experiment.results import Results, export, load
    from benchlib.experiment.runner import run
    from benchlib.experiment.search import Search, solve
    from benchlib.experiment.tracing import trace
    from benchlib.papers.reproduction import reproduce
    from benchlib.reporting import plots
    from benchlib.reporting.html_report import report

__version__ = "0.1.0"

_HOMES = {
    "automation.refreshing": "refresh",
    "automation.scaffolding": "new",
    "checks.running": "check parametrize_with_checks",
    "contracts.arrays": "Array Outputs",
    "contracts.autodiff": "JaxModel",
    "contracts.compilation": "compiled",
    "contracts.domain": "Domain",
    "contracts.errors": "BudgetExhausted InputError PluginError",
    "contracts.loading": "load_plugin",
    "contracts.model": "ChainState Model SteadyStateModel Subrun",
    "contracts.oracle": "GradientOracle OracleChoice Query get_oracle",
    "contracts.problem": "Constraint Problem Reference Traits get_problem",
    "contracts.samples": "Gradient Sample",
    "contracts.solver": "Solver get_solver",
    "contracts.streams": "Streams",
    "contracts.trial": "Trial",
    "experiment.catalogue": "catalogue show",
    "experiment.entries": "leaderboard",
    "experiment.evaluation": "Estimate Evaluation evaluate",
    "experiment.merging": "merge",
    "experiment.optimizing": "Solution optimize",
    "experiment.results": "Results export load",
    "experiment.runner": "run",
    "experiment.search": "Search solve",
    "experiment.tracing": "trace",
    "papers.reproduction": "reproduce",
    "reporting.html_report": "report",
}
_MODULES = {"metrics": "metrics", "plots": "reporting.plots"}

__all__ = [
    "Array",
    "BudgetExhausted",
    "ChainState",
    "Constraint",
    "Domain",
    "Estimate",
    "Evaluation",
    "Gradient",
    "GradientOracle",
    "InputError",
    "JaxModel",
    "Model",
    "OracleChoice",
    "Outputs",
    "PluginError",
    "Problem",
    "Query",
    "Reference",
    "Results",
    "Sample",
    "Search",
    "Solution",
    "Solver",
    "SteadyStateModel",
    "Streams",
    "Subrun",
    "Traits",
    "Trial",
    "catalogue",
    "check",
    "compiled",
    "evaluate",
    "export",
    "get_oracle",
    "get_problem",
    "get_solver",
    "leaderboard",
    "load",
    "load_plugin",
    "merge",
    "metrics",
    "new",
    "optimize",
    "parametrize_with_checks",
    "plots",
    "refresh",
    "report",
    "reproduce",
    "run",
    "show",
    "solve",
    "trace",
]

if not TYPE_CHECKING:

    def __getattr__(name):
        if name in _MODULES:
            return importlib.import_module(f"benchlib.{_MODULES[name]}")
        for home, names in _HOMES.items():
            if name in names.split():
                globals()[name] = getattr(importlib.import_module(f"benchlib.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module 'benchlib' has no attribute {name!r}")

    def __dir__():
        return __all__

"""A SimOpt solver as a benchlib solver."""

import inspect
import re
from types import SimpleNamespace
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

import benchlib as bl
from benchlib.bridge.generators import their_generator

_GRADIENT_API = re.compile("gradient_available|objectives_gradients|constraints_gradients")


class BridgedSolver(bl.Solver):
    """It is shown a SimOpt problem that passes every simulation on to the trial."""

    theirs: ClassVar[Any]
    factors: ClassVar[dict[str, str]]
    """SimOpt's name for each parameter."""

    gradients: bool = Field(True, description="offer pathwise gradients not declared biased")

    def validate(self) -> None:
        self._build()

    @property
    def handles(self) -> set[str]:  # type: ignore[override]
        variables, constraints = self.theirs.variable_type.name, self.theirs.constraint_type.name
        return (
            ({"integer"} if variables != "CONTINUOUS" else set())
            | ({"continuous"} if variables != "DISCRETE" else set())
            | ({"linear"} if constraints in ("DETERMINISTIC", "STOCHASTIC") else set())
            | ({"stochastic"} if constraints == "STOCHASTIC" else set())
        )

    def declines(self, traits: bl.Traits) -> str | None:
        if self.theirs.gradient_needed and not self._offers_gradients(traits):
            return f"{self.label} needs a model with pathwise gradients"
        if self.theirs.class_name_abbr == "FCSA" and not traits.constraints:
            return f"{self.label} needs stochastic constraints"
        bounded = np.isfinite([traits.domain.lower, traits.domain.upper]).all()
        if self.theirs.class_name_abbr == "DASSO" and not bounded and traits.domain.has_integers:
            return f"{self.label} needs finite bounds"
        return super().declines(traits)

    def solve(self, trial: bl.Trial) -> None:
        solver = self._build()
        solver.attach_rngs([their_generator([trial.rng]) for _ in range(3)])
        view = _ProblemView(trial, solver, self._offers_gradients(trial.traits))
        try:
            found = solver.run(view)
        except bl.BudgetExhausted:
            view.pass_on_recommendation()
            raise
        if len(found):
            trial.recommend(trial.domain.project(found["solution"].iloc[-1]))

    def _build(self) -> Any:
        return self.theirs(fixed_factors={f: getattr(self, key) for key, f in self.factors.items()})

    def _offers_gradients(self, traits: bl.Traits) -> bool:
        usable = "pathwise" in traits.provides and traits.claims.get("pathwise") != "biased"
        return (
            self.gradients and usable and not traits.domain.has_integers and self._reads_gradients()
        )

    def _reads_gradients(self) -> bool:
        """SimOpt hands gradients to every solver. Here only those whose code mentions them get
        them, so that the others count as black-box."""
        own = [
            cls
            for cls in self.theirs.__mro__[:-1]
            if cls.__module__ not in ("simopt.solver", "abc")
        ]
        try:
            return any(
                _GRADIENT_API.search(inspect.getsource(inspect.getmodule(cls) or cls))
                for cls in own
            )
        except (OSError, TypeError):
            return True


class _ProblemView:
    """As much of `simopt.base.Problem` as solvers use. Points are projected into the domain."""

    name, minmax, n_objectives = "benchlib", (-1,), 1

    def __init__(self, trial: bl.Trial, solver: Any, gradient_available: bool) -> None:
        self._trial, self._solver = trial, solver
        self.gradient_available = gradient_available
        self.dim, self.n_stochastic_constraints = trial.domain.dimension, trial.traits.constraints
        self.lower_bounds, self.upper_bounds = map(
            self._tuple, (trial.domain.lower, trial.domain.upper)
        )
        self.factors = {"initial_solution": self._tuple(trial.start), "budget": trial.budget}
        self.model = SimpleNamespace(n_rngs=0, factors={})

    def vector_to_factor_dict(self, vector: Any) -> dict[str, Any]:
        return {"x": vector}

    def factor_dict_to_vector(self, factors: dict[str, Any]) -> Any:
        return factors["x"]

    def check_deterministic_constraints(self, x: Any) -> bool:
        return self._trial.domain.contains(x)

    def get_random_solution(self, rng: Any) -> tuple[float, ...]:
        return self._tuple(self._trial.random_point())

    def simulate(self, solution: Any, num_macroreps: int = 1) -> None:
        from simopt.base import Objective, RepResult, StochasticConstraint

        self.pass_on_recommendation()
        if (n := int(num_macroreps)) < 1:
            return
        # Each solution of a solver that asks for common numbers starts from the same replication.
        common = range(solution.n_reps, solution.n_reps + n)
        sample = self._trial.evaluate(
            self._trial.domain.project(solution.x),
            common if self._solver.config.crn_across_solns else n,
            derivatives=["pathwise"] if self.gradient_available else [],
        )
        slopes = sample.derivatives.get("pathwise", [None] * n)
        limit_slopes = sample.constraint_derivatives.get(
            "pathwise", [[None] * self.n_stochastic_constraints] * n
        )
        for i, value in enumerate(sample.values.tolist()):
            limits = list(map(StochasticConstraint, sample.constraints[i], limit_slopes[i]))
            solution.add_replicate_result(RepResult([Objective(value, slopes[i])], limits or None))

    def simulate_up_to(self, solutions: Any, n_reps: int) -> None:
        for solution in solutions:
            self.simulate(solution, n_reps - solution.n_reps)

    def pass_on_recommendation(self) -> None:
        if self._solver.recommended_solns:
            self._trial.recommend(self._trial.domain.project(self._solver.recommended_solns[-1].x))

    def _tuple(self, x: bl.Array) -> tuple[float, ...]:
        pairs = zip(x.tolist(), self._trial.domain.integer, strict=True)
        return tuple(int(v) if whole and np.isfinite(v) else v for v, whole in pairs)

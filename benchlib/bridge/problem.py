"""A SimOpt problem as a benchlib problem."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

import benchlib as bl
from benchlib.bridge.generators import their_generator

Rows = tuple[tuple[tuple[float, ...], ...], tuple[float, ...]]

# SimOpt keeps deterministic constraints inside a yes-or-no function. These are the library's own,
# as (inequalities, equalities), from the factors and the dimension.
_LINEAR: dict[str, Callable[[dict[str, Any], int], tuple[Any, Any]]] = {
    "AMUSEMENTPARK-1": lambda f, d: (([1] * d, f["park_capacity"]), None),
    "FACSIZE-2": lambda f, d: ((f["installation_costs"], f["installation_budget"]), None),
    "NETWORK-1": lambda f, d: (None, ([1] * d, 1)),
    "RMITD-1": lambda f, d: ((np.diff(np.eye(d), axis=0), [0] * (d - 1)), None),
    "TABLEALLOCATION-1": lambda f, d: ((f["table_cap"], f["capacity"]), None),
}


class BridgedProblem(bl.Problem):
    """Each of SimOpt's generators becomes a named input, and its gradient the pathwise one."""

    theirs: ClassVar[Any]
    factors: ClassVar[dict[str, str]]
    """SimOpt's name for each parameter."""

    inequalities: Rows | None = Field(None, description="[A,b] for its constraints A x <= b")
    equalities: Rows | None = Field(None, description="[A,b] for its constraints A x = b")

    def validate(self) -> None:
        if self.theirs.n_objectives != 1:
            raise ValueError("benchlib takes one objective, and this problem has several")

    @cached_property
    def _inner(self) -> Any:
        chosen = {factor: getattr(self, key) for key, factor in self.factors.items()}
        own = self.theirs.specifications.keys()
        asked = {key: value for key, value in chosen.items() if key in own}
        modelled = {key: value for key, value in chosen.items() if key not in own}
        return self.theirs(fixed_factors=asked, model_fixed_factors=modelled)

    @property
    def start(self) -> tuple[float, ...]:  # type: ignore[override]
        return tuple(self._inner.factors["initial_solution"])

    @property
    def budget(self) -> int:  # type: ignore[override]
        return int(self._inner.factors["budget"])

    @property
    def sense(self) -> str:
        return "maximize" if self.theirs.minmax[0] > 0 else "minimize"

    @cached_property
    def domain(self) -> bl.Domain:
        inner, kind = self._inner, self.theirs.variable_type.name
        integer: Any = kind == "DISCRETE"
        if kind == "MIXED":  # SimOpt does not say which are whole, but its random points show it.
            example = inner.get_random_solution(their_generator([np.random.default_rng(0)]))
            integer = [isinstance(value, int | np.integer) for value in example]
        linear = (self.inequalities, self.equalities)
        if linear == (None, None) and (known := _LINEAR.get(self.theirs.class_name_abbr)):
            linear = known(inner.model.factors | inner.factors, inner.dim)
        bounds = (inner.lower_bounds, inner.upper_bounds)
        return bl.Domain(*bounds, integer=integer, inequalities=linear[0], equalities=linear[1])

    @property
    def constraints(self) -> list[bl.Constraint]:
        return [
            bl.Constraint(f"constraint {k}") for k in range(self.theirs.n_stochastic_constraints)
        ]

    @property
    def reference(self) -> bl.Reference | None:
        x = self._inner.optimal_solution
        if x is None or not self.domain.contains(x):
            return None
        return bl.Reference(x, self._inner.optimal_value, source="the problem's optimal_solution")

    def provides(self) -> frozenset[str]:
        return frozenset({"pathwise"} if self.theirs.gradient_available else ())

    def random_point(self, rng: np.random.Generator) -> bl.Array:
        return self.domain.project(self._inner.get_random_solution(their_generator([rng])))

    def draw(self, streams: bl.Streams) -> list[Any]:
        return [streams.generators(f"rng {i}") for i in range(max(1, self._inner.model.n_rngs))]

    def simulate(self, x: bl.Array, inputs: list[Any]) -> bl.Outputs:
        solution = self._solution(x, inputs)
        return self._named(solution.objectives[:, 0], solution.stoch_constraints)

    def pathwise(self, x: bl.Array, inputs: list[Any]) -> bl.Outputs:
        solution = self._solution(x, inputs)
        slopes = solution.stoch_constraints_gradients
        # All zeros is how SimOpt says that a constraint has no gradient.
        return self._named(
            solution.objectives_gradients[:, 0], slopes if slopes.any() else np.empty(0)
        )

    def _named(self, objective: bl.Array, constraints: bl.Array) -> bl.Outputs:
        columns = constraints.swapaxes(0, 1) if constraints.size else ()
        return {"objective": objective} | {
            f"constraint {k}": rows for k, rows in enumerate(columns)
        }

    @cached_property
    def _last(self) -> list[Any]:
        """The latest batch, since SimOpt computes values and gradients in one go."""
        return [None, None, None]

    def _solution(self, x: bl.Array, inputs: list[Any]) -> Any:
        from simopt.base import Solution

        if self._last[0] is x and self._last[1] is inputs:
            return self._last[2]
        whole, inner = self.domain.integer, self._inner
        point = tuple(int(v) if flag else v for v, flag in zip(x.tolist(), whole, strict=True))
        opaque = self.theirs.constraint_type.name == "DETERMINISTIC" and not self.domain.has_linear
        if opaque and not inner.check_deterministic_constraints(point):
            raise bl.PluginError(
                f"{self.label} rejects {point}, and solvers cannot see why; "
                "state its constraints with inequalities=[A,b] or equalities=[A,b]"
            )
        solution = Solution(point, inner)
        solution.attach_rngs([their_generator(each) for each in inputs], copy=False)
        inner.simulate(solution, len(inputs[0]))
        self._last[:] = x, inputs, solution
        return solution

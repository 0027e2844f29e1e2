"""Find the reference optima that have no closed form, and freeze them in problems/references.json.

    python benchmarks/find_references.py [LABEL ...]

Points are chosen on one family of streams and valued on another, and experiments use neither. After
a change to a released problem's reference, raise that problem's version.
"""

import itertools
import json
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import optimize

import benchlib as bl
from benchlib.contracts.simulator import Simulator

TABLE = Path(__file__).parents[1] / "problems" / "references.json"
CHOOSING, VALUING = 1, 2


class SampleAverage:
    """A problem's minimised objective on `n` fixed replications."""

    def __init__(self, problem: bl.Problem, n: int, family: int) -> None:
        self.problem, self.n = problem, n
        self._simulator = Simulator(problem, 0, "reference", family)

    def sample(self, x: bl.Array, *derivatives: str) -> bl.Sample:
        point = self.problem.domain.check(self.problem.domain.project(x))
        return self._simulator.sample(point, range(self.n), derivatives)

    def value_and_gradient(self, x: bl.Array) -> tuple[float, bl.Array]:
        sample = self.sample(x, "pathwise")
        return sample.mean, sample.derivatives["pathwise"].mean(axis=0)


@dataclass(frozen=True)
class Recipe:
    method: str
    n: int
    find: Callable[[SampleAverage], bl.Array]


def quasi_newton(n: int) -> Recipe:
    """For a convex problem with an unbiased pathwise gradient."""

    def find(average: SampleAverage) -> bl.Array:
        domain, start = average.problem.domain, average.problem.start
        bounds = optimize.Bounds(domain.lower, domain.upper)
        found = optimize.minimize(average.value_and_gradient, start, jac=True, bounds=bounds)
        return np.array(found.x)

    return Recipe(f"L-BFGS-B on the average of {n:,} replications", n, find)


def response_surface(n: int, guess: list[float], moves: list[list[float]]) -> Recipe:
    """Quadratics fitted on a grid along the rows of `moves`, recentred on each one's minimum."""

    def find(average: SampleAverage) -> bl.Array:
        centre, directions, k = np.array(guess), np.array(moves), len(moves)
        grid = np.array(list(itertools.product(np.linspace(-1, 1, 5 if k < 3 else 3), repeat=k)))
        for _ in range(3):
            values = [average.sample(centre + z @ directions).mean for z in grid]
            centre = centre + _fitted_minimum(grid, np.array(values)) @ directions
        return centre

    return Recipe(f"local quadratic fits to the average of {n:,} common replications", n, find)


def _fitted_minimum(grid: bl.Array, values: bl.Array) -> bl.Array:
    def terms(z: bl.Array) -> bl.Array:
        extended = np.append(1.0, z)
        return np.outer(extended, extended)[np.triu_indices(len(extended))]

    scaled = (values - values.mean()) / values.std()
    fit = np.linalg.lstsq(np.array([terms(z) for z in grid]), scaled)[0]
    k = grid.shape[1]
    return np.array(
        optimize.minimize(lambda z: terms(z) @ fit, np.zeros(k), bounds=[(-1, 1)] * k).x
    )


RECIPES = {
    # Along the diagonal, where ties make the objective lower than anywhere beside it.
    "ambulance": response_surface(200_000, [9.5, 9.5], [[0.4, 0.4]]),
    "component-replacement": response_surface(100_000, [0.42, 0.17], [[0.025, 0], [0, 0.025]]),
    "resource-newsvendor:case=3": quasi_newton(4_000_000),
    "resource-newsvendor:case=4": quasi_newton(4_000_000),
}


def freeze(label: str, recipe: Recipe) -> dict[str, object]:
    problem = bl.get_problem(label)
    found = recipe.find(SampleAverage(problem, recipe.n, CHOOSING))
    x = problem.domain.project(np.array([float(f"{value:.5g}") for value in found]))
    sample = SampleAverage(problem, recipe.n, VALUING).sample(x)
    return {
        "version": problem.version,
        "x": x.tolist(),
        "value": float(f"{-sample.mean if problem.sense == 'maximize' else sample.mean:.7g}"),
        "stderr": float(f"{sample.stderr:.2g}"),
        "method": f"{recipe.method}; valued on as many others",
    }


def main(labels: list[str]) -> None:
    for label in labels or RECIPES:
        entry = freeze(label, RECIPES[label])
        print(label, entry, flush=True)
        table = json.loads(TABLE.read_text()) | {label: entry}
        lines = [f"  {json.dumps(key)}: {json.dumps(table[key])}" for key in sorted(table)]
        TABLE.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(sys.argv[1:])

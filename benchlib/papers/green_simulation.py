"""Eckman and Feng, "Green Simulation Optimization Using Likelihood Ratio Estimators"."""

from collections.abc import Iterator
from fractions import Fraction

import pandas as pd

import benchlib as bl
from benchlib.papers.claims import Claim, equal, estimate, sign
from benchlib.papers.study import Study

_BLOCK = 50


def claims(study: Study) -> Iterator[Claim]:
    yield from _two_iterations(study)
    yield from _constant_objective(study)
    yield from _quadratic_objective(study)


def trace(problem: str, solver: str, budget: int, seed: int, macroreps: range) -> pd.DataFrame:
    return bl.trace(problem, solver, budget=budget, seed=seed, macroreps=macroreps)


def _traces(study: Study, problem: str, solver: str, budget: int, searches: int) -> pd.DataFrame:
    size = max(_BLOCK, searches // 20)
    blocks = [range(searches)[first : first + size] for first in range(0, searches, size)]
    calls = [(problem, solver, budget, study.seed, block) for block in blocks]
    return pd.concat(study.map(trace, calls), ignore_index=True)


def _errors(traces: pd.DataFrame, value: str, first: int, last: int | None = None) -> pd.Series:
    """Each search's mean error over some iterations."""
    rows = traces[traces.iteration.between(first, last or first) & ~traces.diverged]
    return (rows[value] - rows[f"exact_{value}"]).groupby(rows.macrorep).mean()


def _two_iterations(study: Study) -> Iterator[Claim]:
    traces = _traces(study, "binary-outcome:b=0", "two-step", 2, study.size(3000, 40_000))
    first, second = (traces[traces.iteration == k].set_index("macrorep") for k in (1, 2))
    paths = bl.metrics.search_bias(traces, given="path").query("iteration == 2").itertuples()

    def fraction(text: str, published: str, measured: tuple[float, float]) -> Claim:
        return equal(f"3.1: {text} ({published})", float(Fraction(published)), measured)

    for x2, posterior, mean, path in zip(
        ("1/3", "2/3"), ("5/21", "15/19"), ("31/126", "49/57"), paths, strict=True
    ):
        outputs = first.objective[second.x1 == float(Fraction(x2))]
        yield fraction(f"P(Y1 = 1) given X2 = {x2}", posterior, estimate(outputs))
        yield fraction(f"mean ILR estimate given X2 = {x2}", mean, (path.estimate, path.stderr))
    yield fraction("P(X2 = 1/3)", "21/40", estimate(second.x1 < 0.5))
    yield fraction("mean ILR estimate", "43/80", estimate(second.objective))
    yield fraction("mean true objective", "59/120", estimate(second.exact_objective))


def _constant_objective(study: Study) -> Iterator[Claim]:
    searches, found = study.size(100, 1500), {}
    for r in (1, 10):
        solver = f"green-sa:gain=0.1,batch={r}"
        found[r] = traces = _traces(study, "constant-bernoulli", solver, 100 * r, searches)
        name = f"Figure 2, r = {r}"
        text = f"{name}: bias at iteration 2, from (10)"
        yield equal(text, -0.2 / r, estimate(_errors(traces, "objective", 2)))
        for k in (10, 100):
            yield sign(
                f"{name}: bias at iteration {k}", "below", estimate(_errors(traces, "objective", k))
            )
        yield equal(f"{name}: gradient's bias", 0, estimate(_errors(traces, "gradient1", 1, 100)))
    excess = _errors(found[1], "objective", 1, 100) - _errors(found[10], "objective", 1, 100)
    yield sign("Figure 2: mean bias with r = 1 less that with r = 10", "below", estimate(excess))
    study.draw("green-2", "green_searches", found, "Figure 2: a constant objective")


def _quadratic_objective(study: Study) -> Iterator[Claim]:
    found = {}
    for r, searches in [(5, study.size(150, 2000)), (50, study.size(800, 3000))]:
        solver, iterations = f"green-sa:gain=0.1,decay=0,batch={r}", study.size(20, 100)
        found[r] = traces = _traces(study, "normal-quadratic", solver, iterations * r, searches)
        diverged = traces.macrorep[traces.diverged].nunique()
        name = f"Figure 3, r = {r} ({diverged} of {searches} searches diverged)"
        for text, value, span, side in [
            ("objective's bias in iterations 2-3", "objective", (2, 3), "below"),
            ("objective's bias in iterations 11-20", "objective", (11, 20), "below"),
            ("gradient's bias in iterations 2-3", "gradient1", (2, 3), "above"),
            ("gradient's bias in iterations 11-20", "gradient1", (11, 20), "below"),
        ]:
            yield sign(f"{name}: {text}", side, estimate(_errors(traces, value, *span)))  # type: ignore[arg-type]
    study.draw("green-3", "green_searches", found, "Figure 3: a quadratic objective")

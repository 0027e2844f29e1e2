"""Spall, "Introduction to Stochastic Search and Optimization", chapter 15."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import benchlib as bl
from benchlib.papers.claims import Claim, equal, estimate, one_draw, sign
from benchlib.papers.study import Study

# The book counts k from 0 in 0.1 / (100 + k)^0.501, and `sa` counts from 1.
LAB_SEARCH = "sa:gain=0.1,offset=99,decay=0.501,batch=1"
PRINTED_SAMPLE = "00010 11010 10100 01011 01001".replace(" ", "")
_LAB_RUNS = 30


def claims(study: Study) -> Iterator[Claim]:
    yield from _estimators(study)
    yield from _lab_response(study)
    bound = bl.metrics.sample_path_bound([0.2] * 5, 0.05 * np.eye(5), level=0.9)
    yield equal("Example 15.6: error bound", "1.13", bound)
    yield from _sample_paths(study)


def _estimators(study: Study) -> Iterator[Claim]:
    def samples(problem: str, x: float | list[float], oracle: str, n: int) -> bl.Array:
        return study.trial(problem).gradient(x, n, oracle).samples[:, 0]

    ipa, fd = (samples("component-replacement", [0.8, 0.4], o, 2000) for o in ("ipa", "fd"))
    yield sign("Example 15.1: bias of IPA in t1 at (0.8, 0.4)", "below", estimate(ipa - fd))
    n = study.size(10**6, 4 * 10**6)
    for x, true, invalid in [(1, "-0.33", "-0.33"), (1.5, "0.00", "-0.17"), (10, "5.67", "-2.43")]:
        for what, oracle, published in [("gradient", "ipa", true), ("invalid LR", "lr", invalid)]:
            mean = estimate(samples("uniform-support", x, oracle, n))
            yield equal(f"Example 15.2: {what} at {x}", published, mean)
    for name, variance in [("IPA", 1), ("LR", 13)]:
        slopes = samples("exponential-mean", 2, name.lower(), n)
        yield equal(f"Example 15.3: mean of {name}", 1, estimate(slopes))
        text = f"Example 15.3: variance of {name}, from Exercise 15.2"
        yield equal(text, variance, estimate((slopes - 1) ** 2))


def lab_search(seed: int, run: int) -> bl.Array:
    return bl.solve("lab-response", f"{LAB_SEARCH},oracle=lr", seed=seed, macrorep=run).checkpoints


def _lab_response(study: Study) -> Iterator[Claim]:
    problem, optimum = bl.get_problem("lab-response"), np.array([1 / 3, -1 / 3])
    runs = study.size(2, 10) * _LAB_RUNS
    tracks = np.array(study.map(lab_search, [(study.seed, run) for run in range(runs)]))
    distances = np.linalg.norm(tracks[:, -1] - optimum, axis=1)
    losses = np.array([problem.exact_objective(x) for x in tracks[:, -1]])
    yield one_draw("Example 15.5: one run's final distance", "0.0102", distances)
    yield one_draw("Example 15.5: one run's final loss", "-0.33320", losses)
    # The book's ranges are over 30 runs, so ours are over resamples of 30.
    picks = study.trial(problem).rng.integers(runs, size=(1000, _LAB_RUNS))
    for text, published, extremes in [
        ("largest distance", "0.0612", distances[picks].max(axis=1)),
        ("smallest distance", "0.0058", distances[picks].min(axis=1)),
        ("largest loss", "-0.33069", losses[picks].max(axis=1)),
        ("smallest loss", "-0.33333", losses[picks].min(axis=1)),
    ]:
        spread = float(extremes.std())
        measured = (float(extremes.mean()), spread * float(np.sqrt(_LAB_RUNS / runs)))
        yield equal(f"Example 15.5: {text} of 30 runs", published, measured, spread)

    class Exact(bl.GradientOracle):
        def estimate(self, trial: bl.Trial, query: bl.Query) -> bl.Gradient:
            trial.evaluate(query.x)  # Paid for, so that the budget counts the iterations.
            return bl.Gradient(np.array([problem.exact_gradient(query.x)]))

    descent = bl.solve(problem, bl.get_solver(LAB_SEARCH, oracle=Exact()))
    distance = float(np.linalg.norm(descent.x - optimum))
    note = "the book's figure follows if it is cut off rather than rounded, or after one more step"
    yield equal("Example 15.5: final distance without noise", "0.0069", distance, note=note)
    study.draw("lab-response", "search_path", tracks[0], tracks[:, -1], optimum)


def _sample_paths(study: Study) -> Iterator[Claim]:
    binary_outcome: Any = type(bl.get_problem("binary-outcome"))

    class Printed(binary_outcome):  # type: ignore[misc]
        def draw(self, streams: bl.Streams) -> bl.Array:
            return np.array([0.25 if v == "1" else 0.75 for v in PRINTED_SAMPLE[: streams.n]])

    for n, published in [(5, "0.158"), (25, "0.107")]:
        solution = bl.solve(Printed(), "sample-path:reference=0.5", budget=n).x[0]
        yield equal(f"Example 15.7: solution from the printed sample of {n}", published, solution)

    hessian, n = np.array([[3.0, 1.0, 0.5], [1.0, 2.0, 0.0], [0.5, 0.0, 1.0]]), 200
    problem = bl.get_problem("noisy-quadratic", B=hessian, start=[0, 0, 0])
    newton = bl.get_solver("sa:oracle=ipa,batch=1", gain=np.linalg.inv(hessian))
    by_sa = bl.solve(problem, newton, budget=n, seed=study.seed).x
    by_saa = bl.solve(problem, f"saa:size={n}", budget=100 * n, seed=study.seed).x
    text = "Example 15.8: distance between the SA and sample-path solutions"
    yield equal(text, "0.000000", float(np.linalg.norm(by_sa - by_saa)))

"""Kim, "Gradient-Based Simulation Optimization"."""

from collections.abc import Iterator

import numpy as np

import benchlib as bl
from benchlib.papers.claims import Claim, equal, estimate, one_draw, sign
from benchlib.papers.study import Study
from benchlib.papers.surfaces import surface

TABLE_2 = {1: ("11.45", "16.78", "21.52"), 2: ("11.45", "10.00", "17.03")}
# K1, K2 and V from SA, and then from SAA.
TABLE_3 = {
    1: (("9.12", "7.86", "18.43"), ("11.20", "16.23", "21.57")),
    2: (("9.63", "6.70", "16.35"), ("11.20", "9.64", "17.08")),
    3: (("2.35", "10.53", "9.16"), ("7.15", "21.54", "13.40")),
    4: (("1.64", "8.64", "7.78"), ("6.76", "21.87", "13.22")),
}
GAINS = (0.3, 1, 3, 10, 30, 100, 300, 1000)
_ASYMPTOTIC = (
    "the rate is asymptotic: by integration, the exponent is -0.975 over our sizes, 16 to 2,048, "
    "and -0.993 between the last two"
)
_SAMPLE, _FINAL_SAMPLE = 100, 10_000


def claims(study: Study) -> Iterator[Claim]:
    yield from _error_rates(study)
    for case, row in TABLE_2.items():
        found = bl.show(f"resource-newsvendor:case={case}")["reference"]
        measures = zip(("K1*", "K2*", "V*"), row, [*found["x"], found["value"]], strict=True)
        for name, published, measured in measures:
            yield equal(f"Table 2, case {case}: {name}", published, measured)
    cases = study.map(_table_3, [(study, case) for case in TABLE_3])
    for rows, _ in cases:
        yield from rows
    study.draw("resource-newsvendor-gains", "sensitivity", GAINS, [values for _, values in cases])
    if study.figures:
        trial = study.trial("resource-newsvendor:case=4")
        profits = surface(trial, np.linspace(0.1, 40, 41), range(500))
        study.draw("resource-newsvendor-1", "profit_contours", profits)


def _error_rates(study: Study) -> Iterator[Claim]:
    slopes = study.trial("tail-probability").gradient([0], 1000, "ipa").samples
    yield equal("Example 1: mean IPA of a tail probability", 0, estimate(slopes))
    problem, x = bl.get_problem("newsvendor"), np.array([11.0])
    sizes, repeats, errors = 16 * 2 ** np.arange(8), study.size(300, 2000), {}
    # Each difference has the step that balances its bias and its variance.
    for name, oracle, rate in [
        ("IPA", "ipa", 0),
        ("FDC, step n^-1/2", "fd:scheme=forward", 1 / 2),
        ("central FD, step n^-1/6", "fd:common=false", 1 / 6),
        ("forward FD, step n^-1/4", "fd:scheme=forward,common=false", 1 / 4),
    ]:
        trial, squares = study.trial(problem), []
        for n in sizes:
            chosen = bl.get_oracle(oracle, **({"step": 8 * float(n) ** -rate} if rate else {}))
            means = trial.gradient(x, n * repeats, chosen).samples.reshape(repeats, n).mean(axis=1)
            squares.append(estimate((means - problem.exact_gradient(x)) ** 2))
        errors[name], stderrs = np.transpose(squares)
        fit, covariance = np.polyfit(
            np.log(sizes), np.log(errors[name]), 1, w=errors[name] / stderrs, cov="unscaled"
        )
        text, slope = f"3: exponent of n in the MSE of {name}", (fit[0], np.sqrt(covariance[0, 0]))
        claim = sign(text, "above", slope, -1) if "common" in oracle else equal(text, -1, slope)
        yield claim.explained(_ASYMPTOTIC) if name.startswith("FDC") else claim
    study.draw("error-rates", "error_rates", sizes, errors)


def _table_3(study: Study, case: int) -> tuple[list[Claim], bl.Array]:
    """The case's claims, and SA's mean final value at each gain."""
    problem = bl.get_problem("resource-newsvendor", case=case, budget=30 * _SAMPLE)
    by_sa, by_saa = TABLE_3[case]
    name, repeats = f"Table 3, case {case}", range(study.size(16, 100))
    scorer, common = study.trial(problem, macrorep=len(repeats)), range(study.size(2, 10) * 10_000)

    def ends(solver: str, count: int) -> bl.Array:
        runs = (bl.solve(problem, solver, seed=study.seed, macrorep=m) for m in range(count))
        return np.array([run.x for run in runs])

    def values(points: bl.Array) -> bl.Array:
        return np.array([-scorer.evaluate(x, common).mean for x in points])

    saa = ends(f"saa:size={_SAMPLE}", len(repeats))
    rows = [one_draw(f"{name}: SAA's K{i + 1}", by_saa[i], saa[:, i]) for i in range(2)]
    saa_values, noise = values(saa), scorer.evaluate(saa[0], common).stderr
    mean, stderr = estimate(saa_values)
    theirs = np.hypot(saa_values.std(ddof=1), noise * np.sqrt(len(common) / _FINAL_SAMPLE))
    # Mak, Morton and Wood's bound for the paper's solution, from our SAA runs' own samples.
    samples, candidate = [study.trial(problem, m) for m in repeats], list(map(float, by_saa[:2]))
    at_candidate = [trial.evaluate(candidate, range(_SAMPLE)).mean for trial in samples]
    at_best = [
        trial.evaluate(x, range(_SAMPLE)).mean for trial, x in zip(samples, saa, strict=True)
    ]
    note = (
        f"the paper's K is within {bl.metrics.saa_gap_bound(at_candidate, at_best):.2f} of V* (95%)"
    )
    rows.append(equal(f"{name}: SAA's V", by_saa[2], (mean, np.hypot(stderr, noise)), theirs, note))

    stopped = scorer.evaluate(list(map(float, by_sa[:2])), common)
    theirs = np.sqrt(stopped.variance / _FINAL_SAMPLE)
    rows.append(equal(f"{name}: V at SA's K", by_sa[2], (-stopped.mean, stopped.stderr), theirs))
    count = study.size(3, 20)
    sa = np.array([values(ends(f"sa:gain={gain},batch={_SAMPLE}", count)) for gain in GAINS])
    text = f"{name}: SA's V with gain 30/n less that with 1/n (the paper gives none)"
    rows.append(sign(text, "above", estimate(sa[GAINS.index(30)] - sa[GAINS.index(1)])))
    return rows, sa.mean(axis=1)

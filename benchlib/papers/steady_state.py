"""L'Ecuyer, Giroux and Glynn, "Experimental Results for Gradient Estimation and Optimization of a
Markov Chain in Steady-State"."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import benchlib as bl
from benchlib.papers.claims import Claim, spread
from benchlib.papers.study import Study

CUSTOMERS, RUNS = 10**6, 10
COSTS = {"1": 1.0, "1/25": 1 / 25, "25": 25.0}

_FDC = "fd:known=exact,step=0.1,decay=0.2"
VARIANTS = {
    "FD": "fd:known=exact,step=0.1,common=false",
    "FDC": _FDC,
    "FDC-0": f"{_FDC},state=reset",
    "FDC-NN": "fd:known=exact,step=0.001,decay=2",
    "IPA": "ipa",
    "IPA-Z": "ipa:accumulator=reset",
    "IPA-0": "ipa:state=reset",
    "IPAR": "ipa:cycles=true",
    "LR": "lr",
    "LR-C": "lr:baseline={centre}",
    "LR-C0": "lr:baseline={centre},state=reset",
    "LR-D": "lr:decompose=true",
    "LR-CD": "lr:baseline={centre},decompose=true",
    "LRR": "lr:cycles=true",
}
# A subrun's length as `sa` takes it, and our number of runs in full: more where runs are cheap.
LENGTHS = {
    "1": ("batch=1", 4),
    "5": ("batch=5", 6),
    "10": ("batch=10", 8),
    "100": ("batch=100", 16),
    "n": ("growth=1", 20),
    "100 + n": ("batch=100,growth=1", 20),
    "n^1/3": (f"growth=1,power={1 / 3}", 10),
    "n^1/2": ("growth=1,power=0.5", 14),
    "n^2/3": (f"growth=1,power={2 / 3}", 16),
}
# Variant | length | s_d and s_e for each cost. A < marks convergence to a point other than x*.
TABLE_1 = """
FD     | n       | .00979 .00967
FD     | 100 + n | .01075 .01044
FDC    | 5       | .00149 .15343 <
FDC    | 100     | .00340 .00721 <
FDC    | n       | .00193 .00184   | .00030 .00030   | .02354 .02234
FDC    | 100 + n | .00204 .00198   | .00027 .00029   | .02875 .02824
FDC-0  | n       | .00243 .00231   | .00039 .00037   | .03019 .02867
FDC-NN | n       | .00203 .00196   | .00031 .00031   | .02270 .02177
FDC    | n^1/2   | .00181 .00684 <
IPA    | 1       | .00227 .00217
IPA    | 10      | .00227 .00216   | .00053 .00051   | .02402 .02575
IPA    | 100     | .00229 .00219
IPA    | n       | .00195 .00185   | .00046 .00044   | .03208 .03416
IPA    | 100 + n | .00203 .00193   | .00046 .00043   | .02685 .02849
IPA-Z  | 10      | .00169 .07365 <
IPA-Z  | n       | .00192 .00189   | .00046 .00044   | .02449 .02597
IPA-0  | n       | .00246 .00233   | .00042 .00040   | .01721 .01956
IPAR   | 5       | .00228 .06175 <
IPAR   | n       | .00200 .00197   | .00046 .00044   | .02981 .03110
LR     | n^1/3   | .01221 .02062 <
LR     | n^1/2   | .03012 .02876   | .02454 .02355   | .04473 .05214
LR     | n^2/3   | .07494 .07115
LR-C   | n^1/2   | .00772 .00749   | .00221 .00291 < | .03433 .04864 <
LR-C0  | n^1/2   | .00709 .00725
LR-D   | n^1/2   | .01502 .01658
LR-CD  | n^1/2   | .00533 .00615   | .00175 .00176   | .03000 .05141 <
LR-CD  | n^2/3   | .00706 .00688   | .00264 .00255   | .04893 .04857
LRR    | n       | .00447 .00453   | .00124 .00118   | .07608 .07446
LRR    | n^1/2   | .00443 .01775 <
"""
HEAVY_TAILS = (
    "near saturation the final errors are heavy-tailed, which the F test does not allow for: in "
    "300 runs of IPA with length n, s_e was 0.023, and a tenth of sets of ten reached the paper's"
)


class Cell(NamedTuple):
    variant: str
    length: str
    cost: str
    sd: float
    rmse: float
    misses: bool


def cells() -> Iterator[Cell]:
    for line in TABLE_1.strip().splitlines():
        variant, length, *columns = (part.strip() for part in line.split("|"))
        for cost, column in zip(COSTS, columns, strict=False):
            sd, rmse, *mark = column.split()
            yield Cell(variant, length, cost, float(sd), float(rmse), bool(mark))


def final_error(cell: Cell, customers: int, seed: int, run: int) -> float:
    """How far from x* one of the paper's runs ends."""
    root = math.sqrt(COSTS[cell.cost])
    problem = bl.get_problem("mm1-steady", cost=COSTS[cell.cost], budget=customers)
    start = bl.Trial(problem, seed=seed, macrorep=run).rng.uniform(0.01, 0.95)
    # The centre is the mean time in the system at x* = root / (1 + root).
    oracle = VARIANTS[cell.variant].format(centre=root)
    solver = bl.get_solver(f"sa:gain=1,{LENGTHS[cell.length][0]}", oracle=oracle)
    search = bl.solve(problem.replace(start=start), solver, seed=seed, macrorep=run)
    return float(search.x[0]) - root / (1 + root)


def claims(study: Study) -> Iterator[Claim]:
    # The quick run has every row, but not the slow growth schedules' other two columns.
    chosen = [c for c in cells() if not (study.quick and "^" in c.length and c.cost != "1")]
    sizes = {cell: _size(study, cell) for cell in chosen}
    calls = [(cell, n, study.seed, run) for cell, (n, runs) in sizes.items() for run in range(runs)]
    errors = iter(study.map(final_error, calls))
    found = {}
    for cell, (customers, runs) in sizes.items():
        sd, found[cell] = _compare(cell, np.fromiter(errors, float, runs), customers)
        for claim in (sd, found[cell]):
            yield claim.explained(HEAVY_TAILS) if cell.cost == "25" else claim
    study.draw("steady-state", "table_1", found)


def _size(study: Study, cell: Cell) -> tuple[int, int]:
    """The customers in a run, and the number of runs."""
    if not study.quick:
        return CUSTOMERS, LENGTHS[cell.length][1]
    if cell.length in ("1", "5", "10"):
        return 6000 * int(cell.length), 3
    return CUSTOMERS, 2


def _compare(cell: Cell, errors: bl.Array, customers: int) -> tuple[Claim, Claim]:
    note = ""
    if customers < CUSTOMERS:
        # With a fixed subrun length, the spread about the limit falls as 1 / sqrt(customers).
        limit = errors.mean() if cell.misses else 0.0
        errors = limit + (errors - limit) * math.sqrt(customers / CUSTOMERS)
        note = f"scaled from runs of {customers:,} customers"
    sd, rmse, runs = float(errors.std(ddof=1)), math.sqrt(np.mean(errors**2)), len(errors)
    # Satterthwaite's degrees of freedom for one run's squared error. They grow with the bias in
    # units of the spread, so the larger spread is taken, lest a lucky one overstate them.
    bias = max(0.0, min(cell.rmse, rmse) ** 2 / max(cell.sd, sd) ** 2 - 1)
    each = (1 + bias) ** 2 / (1 + 2 * bias)
    ours = runs * max(1.0, each * customers / CUSTOMERS)
    name = f"Table 1: {cell.variant}, length {cell.length}, cost {cell.cost}"
    return (
        spread(f"{name}: s_d", cell.sd, sd, (RUNS - 1, runs - 1), note),
        spread(f"{name}: s_e", cell.rmse, rmse, (each * RUNS, ours), note),
    )

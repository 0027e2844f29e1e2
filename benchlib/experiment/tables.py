"""The tidy tables that are made from a block of runs."""

from typing import Any

import numpy as np

from benchlib.contracts.ledger import STEPS
from benchlib.experiment.block import FRACTIONS, Block
from benchlib.metrics.progress import area_under_curve, run_score

Columns = dict[str, Any]

BEST_FOUND = "no reference: the best solution found stands in"
UNDEFINED = "the start is not measurably worse than the reference, so relative gaps are undefined"
NO_OPTIMUM = "the problem has no optimum"

FINAL = (
    *("problem", "solver", "macrorep", "status", "budget_used", "x", "objective", "gap"),
    *(
        "relative_gap",
        "objective_stderr",
        "gap_stderr",
        "relative_gap_stderr",
        "area",
        "score",
        "seed",
    ),
    *("feasible", "violation", "budget", "reference", "used_derivatives", "note", "error"),
)
RUNS = (*FINAL, "seconds", "traceback", "problem_parameters", "solver_parameters")
CURVES = (
    *("problem", "solver", "macrorep", "budget_fraction", "budget", "x", "objective", "gap"),
    *("relative_gap", "objective_stderr", "gap_stderr", "relative_gap_stderr", "seed", "reference"),
    *("feasible", "violation"),
)


def run_columns(block: Block) -> Columns:
    """One row a run."""
    ok, points = block.ok, block.spread("points", -1).tolist()
    stored = {
        name: block.table[name].to_pylist() for name in RUNS if name in block.table.schema.names
    }
    note = {"frozen": "", "best found": BEST_FOUND, "none": NO_OPTIMUM}[block.reference]
    undefined = ok & np.isnan(block.relative_gap[:, 0]) & (block.reference != "none")
    return stored | {
        "problem": [block.problem] * block.runs,
        "solver": [block.solver] * block.runs,
        "x": [x if fine else None for x, fine in zip(points, ok, strict=True)],
        **{name: values[:, -1].tolist() for name, values in _measures(block).items()},
        "area": area_under_curve(FRACTIONS, block.relative_gap).tolist(),
        "score": np.where(ok, run_score(FRACTIONS, block.relative_gap), 0.0).tolist(),
        "note": [UNDEFINED if flagged else note or None for flagged in undefined],
    }


def curve_columns(block: Block, with_points: bool = True) -> Columns:
    """One row for each checkpoint of each run that succeeded."""
    ok, runs = block.ok, int(block.ok.sum())
    columns = {
        "problem": block.problem,
        "solver": block.solver,
        "reference": block.reference,
        **{
            key: np.repeat(block.table[key].to_numpy()[ok], STEPS + 1)
            for key in ("macrorep", "seed")
        },
        "budget_fraction": np.tile(FRACTIONS, runs),
        "budget": np.tile(np.arange(STEPS + 1) * block.constant("budget") // STEPS, runs),
        **{name: values[ok].ravel() for name, values in _measures(block).items()},
    }
    if with_points:
        columns["x"] = [x for run in block.spread("points")[ok].tolist() for x in run]
    return columns


def _measures(block: Block) -> Columns:
    return {
        "objective": block.objective,
        "objective_stderr": block.spread("objective_stderrs"),
        "feasible": block.feasible,
        "violation": block.violation,
        "gap": block.gap,
        "gap_stderr": block.gap_stderr,
        "relative_gap": block.relative_gap,
        "relative_gap_stderr": block.relative_gap_stderr,
    }

"""Figures of results. Each function returns a matplotlib `Figure`: call its `savefig`."""

import pandas as pd
from matplotlib.figure import Figure

from benchlib.contracts.errors import unknown
from benchlib.metrics.progress import progress_curves
from benchlib.reporting.bias_map import bias_map
from benchlib.reporting.style import add_legend, new_figure, styles

__all__ = ["bias_map", "progress"]

_LINEAR_BELOW = 1e-4


def progress(
    curves: pd.DataFrame, problem: str, *, quantile: float | None = None, seed: int = 0
) -> Figure:
    """Each solver's mean relative gap on a problem, or a quantile of it, with its 95% band.

    Where relative gaps are undefined, the objective is drawn instead.
    """
    rows = curves[curves.problem == problem]
    if rows.empty:
        raise unknown("problem", problem, set(curves.problem))
    value = "relative_gap" if rows.relative_gap.notna().any() else "objective"
    statistic = "mean" if quantile is None else f"{quantile:g} quantile of the"
    figure, axes = new_figure(problem, "budget spent", f"{statistic} {value.replace('_', ' ')}")
    looks, handles = styles(curves.solver), {}
    summary = progress_curves(rows, value, quantile=quantile, seed=seed)
    for place, (solver, curve) in enumerate(summary.groupby("solver")):
        spent, look = curve.budget_fraction * rows.budget.max(), looks[solver]
        every = (2 + 3 * place % 18, 20)
        (handles[solver],) = axes.plot(
            spent, curve.estimate, drawstyle="steps-post", markevery=every, markersize=4.5, **look
        )
        axes.fill_between(
            spent, curve.low, curve.high, step="post", color=look["color"], alpha=0.13, linewidth=0
        )
    if value == "relative_gap":
        # Logarithmic, but with room for the zero and negative gaps that noise brings.
        axes.set_yscale("symlog", linthresh=_LINEAR_BELOW, linscale=0.4)
        least = summary.estimate.min()
        axes.set_ylim(least / 3 if least > _LINEAR_BELOW else min(0, 2 * least) - _LINEAR_BELOW / 3)
        axes.set_ylim(top=2 * summary.estimate.max())
    axes.margins(x=0)
    add_legend(figure, handles)
    return figure

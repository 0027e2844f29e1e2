"""Statistics of results: arrays and frames in, arrays and frames out.

The names in `__all__` are supported. They are imported on first use, since most need pandas.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from benchlib.metrics._audit import Audit, bias
    from benchlib.metrics._audit_tables import bias_map, rank_oracles
    from benchlib.metrics._search_bias import search_bias
    from benchlib.metrics._standings import standings
    from benchlib.metrics.bounds import neighbourhood_bound, saa_gap_bound, sample_path_bound
    from benchlib.metrics.gaps import optimality_gap, relative_gap
    from benchlib.metrics.intervals import Interval, mean_interval
    from benchlib.metrics.profiles import (
        areas,
        difference_profiles,
        final_gaps,
        solvability_profiles,
        time_to_target,
    )
    from benchlib.metrics.progress import (
        area_under_curve,
        feasibility_curves,
        progress_curves,
    )
    from benchlib.metrics.ranking import rank_solvers

_HOMES = {
    "metrics._audit": "Audit bias",
    "metrics._audit_tables": "bias_map rank_oracles",
    "metrics._search_bias": "search_bias",
    "metrics._standings": "standings",
    "metrics.bounds": "neighbourhood_bound saa_gap_bound sample_path_bound",
    "metrics.gaps": "optimality_gap relative_gap",
    "metrics.intervals": "Interval mean_interval",
    "metrics.profiles": "areas difference_profiles final_gaps solvability_profiles time_to_target",
    "metrics.progress": "area_under_curve feasibility_curves progress_curves",
    "metrics.ranking": "rank_solvers",
}

__all__ = [
    "Audit",
    "Interval",
    "area_under_curve",
    "areas",
    "bias",
    "bias_map",
    "difference_profiles",
    "feasibility_curves",
    "final_gaps",
    "mean_interval",
    "neighbourhood_bound",
    "optimality_gap",
    "progress_curves",
    "rank_oracles",
    "rank_solvers",
    "relative_gap",
    "saa_gap_bound",
    "sample_path_bound",
    "search_bias",
    "solvability_profiles",
    "standings",
    "time_to_target",
]

if not TYPE_CHECKING:

    def __getattr__(name):
        for home, names in _HOMES.items():
            if name in names.split():
                return getattr(importlib.import_module(f"benchlib.{home}"), name)
        raise AttributeError(f"module 'benchlib.metrics' has no attribute {name!r}")

    def __dir__():
        return __all__

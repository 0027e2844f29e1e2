"""Running an experiment, or what is left of it."""

import contextlib
import os
import time
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import pyarrow as pa

from benchlib.contracts.plugin import Spec
from benchlib.contracts.problem import Problem
from benchlib.contracts.solver import Solver
from benchlib.experiment.backlog import Backlog
from benchlib.experiment.local import Crew, Finished, run_here, run_in_workers
from benchlib.experiment.pair import Pair, Row
from benchlib.experiment.plan import Plan, make_plan
from benchlib.experiment.results import Results
from benchlib.experiment.schema import SCHEMA
from benchlib.experiment.settings import Settings, read_settings
from benchlib.experiment.shipping import pack
from benchlib.experiment.store import Damaged, Folder, Memory, Store
from benchlib.experiment.worker import Limits

_SAVE_SECONDS = 1.0
_SAVE_ROWS = 500

Place = str | os.PathLike[str]
Progress = Callable[[int, int], None]


def run(
    file: Place | None = None,
    *,
    suite: str | None = None,
    problems: Sequence[Problem | type[Problem] | Spec] | None = None,
    solvers: Sequence[Solver | type[Solver] | Spec] | None = None,
    macroreps: int | None = None,
    budget: int | None = None,
    postreps: int | None = None,
    seed: int | None = None,
    plugins: Sequence[Place] | None = None,
    out: Place | None = None,
    jobs: int | None = None,
    timeout: float | None = None,
    patience: float | None = None,
    in_process: bool = False,
    progress: Progress | None = None,
) -> Results:
    """Run every solver on every problem, score the runs and return them.

    Args:
        file: a TOML experiment with these same keys. Keywords override it.
        suite: a named list of problems, to which `problems` adds.
        macroreps: independent runs of each pair; 10 by default.
        budget, postreps: for search and for scoring, in place of each problem's own.
        seed: 0 by default. It alone decides the results.
        plugins: files or modules to load first.
        out: the folder to store in and resume from. Without one, results stay in memory.
        jobs: the most processes to use; by default one a core.
        timeout: the seconds that a run may take.
        patience: the seconds that a solver may go without spending; 10 by default.
        in_process: start no workers, as a debugger needs. The time limits then do not apply.
        progress: called with the number of runs finished and the total.
    """
    given = {key: value for key, value in locals().items() if key in Settings.__annotations__}
    return run_plan(make_plan(gather_settings(file, given)), in_process, progress)


def gather_settings(file: Place | None, given: dict[str, Any]) -> Settings:
    """A file's settings, overridden by those given; plugins add up."""
    table = read_settings(file) if file is not None else {}
    chosen = {key: value for key, value in given.items() if value is not None}
    plugins = [*table.get("plugins", ()), *Settings(**chosen).plugins]
    return Settings(**table | chosen | {"plugins": plugins})


def run_plan(plan: Plan, in_process: bool = False, progress: Progress | None = None) -> Results:
    settings = plan.settings
    store: Store = Memory() if settings.out is None else Folder(settings.out)
    store.manifest()
    backlog = Backlog(_unfinished(plan, store))
    finished = _schedule(backlog, settings, in_process)
    store.amend(plan.recorded_in)
    total = len(plan.pairs) * settings.macroreps
    _save(finished, store, total - backlog.total, total, progress or (lambda done, total: None))
    return Results([store], plan)


def _unfinished(plan: Plan, store: Store) -> dict[Pair, list[int]]:
    done: dict[str, set[int]] = {pair.id: set() for pair in plan.pairs}
    for part in store.parts():
        try:
            runs = store.read(part).select(["pair_id", "macrorep", "status"]).to_pydict()
        except Damaged as damage:
            warnings.warn(f"{damage}; its runs will be done again", RuntimeWarning, stacklevel=1)
            if isinstance(store, Folder):
                store.set_aside(part)
            continue
        for pair_id, macrorep, status in zip(*runs.values(), strict=True):
            if status == "ok" and pair_id in done:
                done[pair_id].add(macrorep)
    wanted = range(plan.settings.macroreps)
    return {pair: [m for m in wanted if m not in done[pair.id]] for pair in plan.pairs}


def _schedule(backlog: Backlog, settings: Settings, in_process: bool) -> Finished:
    if in_process:
        return run_here(backlog)
    parcels = {pair: pack(pair, str(pair)) for pair in backlog.pairs}
    limits, jobs = Limits(settings.patience, settings.timeout), settings.jobs or _cores()
    if settings.timeout is None and all(pair.is_built_in for pair in backlog.pairs):
        return run_here(backlog, Crew(backlog, parcels, jobs - 1, limits))
    return run_in_workers(backlog, Crew(backlog, parcels, jobs, limits))


def _cores() -> int:
    from loky import cpu_count

    return int(cpu_count())


def _save(finished: Finished, store: Store, done: int, total: int, progress: Progress) -> None:
    """Store rows a second's worth at a time, and what is in hand when anything interrupts."""
    waiting: dict[Pair, list[Row]] = {}

    def flush() -> None:
        for pair in list(waiting):
            rows = [pair.columns | row for row in waiting[pair]]
            store.write(pa.Table.from_pylist(rows, schema=SCHEMA))
            del waiting[pair]

    saved, saved_at = done, time.monotonic()
    progress(done, total)
    try:
        with contextlib.closing(finished):
            for item in finished:
                if item is not None:
                    waiting.setdefault(item[0], []).append(item[1])
                    done += 1
                    progress(done, total)
                if done - saved >= _SAVE_ROWS or time.monotonic() - saved_at > _SAVE_SECONDS:
                    flush()
                    saved, saved_at = done, time.monotonic()
    finally:
        flush()

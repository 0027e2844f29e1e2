"""Real processes, really killed."""

import contextlib
import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import time

import pandas as pd
import psutil
import pyarrow.parquet as pq
import pytest

import benchlib as bl

from support import run_here, stored_runs, wait_until, write

PLUGINS = """
    import ctypes, os, re, time
    import benchlib as bl

    class Slow(bl.Solver):
        name = "slow"
        def solve(self, trial):
            time.sleep(float(os.environ.get("NAP", 0)))
            trial.recommend(trial.random_point())

    class Dies(bl.Solver):
        name = "dies"
        how: str
        def solve(self, trial):
            if trial.rng.random() == bl.Trial("newsvendor", macrorep=1).rng.random():
                {
                    "crashes": lambda: ctypes.string_at(0),
                    "exits": lambda: os._exit(3),
                    "sleeps": lambda: time.sleep(1000),
                    "jams": lambda: re.match("(a+)+$", "a" * 99 + "b"),  # holds the GIL
                }[self.how]()

    class Threads(bl.Solver):
        name = "threads"
        def solve(self, trial):
            trial.recommend([int(os.environ["OPENBLAS_NUM_THREADS"])])
"""
RUN = (
    "run",
    "--plugin",
    "faults.py",
    "-p",
    "newsvendor",
    "-s",
    "slow",
    "--macroreps",
    "60",
    "--jobs",
    "2",
)


@pytest.fixture
def start(tmp_path):
    """Starts the command in a process group of its own, and ends that group afterwards."""
    started = []
    write(tmp_path / "faults.py", PLUGINS)

    def begin(*arguments, nap=0.1, **options):
        started.append(
            subprocess.Popen(
                [sys.executable, "-m", "benchlib", *arguments],
                cwd=tmp_path,
                env=os.environ | {"NAP": str(nap)},
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                text=True,
                start_new_session=True,
                **options,
            )
        )
        return started[-1]

    yield begin
    for process in started:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        process.stderr.close()


@pytest.fixture
def expected(start, tmp_path):
    return run_here(["newsvendor"], ["slow"], macroreps=60, plugins=[tmp_path / "faults.py"]).final


def survivors(group):
    found = []
    for process in psutil.process_iter(["status"]):
        with contextlib.suppress(ProcessLookupError):
            if os.getpgid(process.pid) == group and process.info["status"] != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def test_killing_the_main_process_at_any_moment_loses_nothing_and_leaves_no_orphans(
    start, expected, tmp_path
):
    out, counts = tmp_path / "results", []
    moments = [
        lambda process: True,
        lambda process: psutil.Process(process.pid).children(),
        lambda process: stored_runs(out) > 0,
        lambda process: stored_runs(out) > counts[-1],
    ]
    for delay, moment in zip((0.2, 0.1, 0.0, 0.37), moments, strict=True):
        process = start(*RUN, nap=0.2)
        wait_until(lambda: moment(process))  # noqa: B023
        time.sleep(delay)
        process.kill()
        wait_until(lambda: not survivors(process.pid))  # noqa: B023
        counts.append(stored_runs(out))
    assert 0 < counts[-1] < 60
    assert start(*RUN, nap=0).wait() == 0
    assert bl.export(out).equals(expected)
    assert stored_runs(out) == 60


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_keeps_finished_work_and_says_how_to_resume(start, expected, tmp_path, stop):
    process = start(*RUN, nap=0.2)
    wait_until(lambda: stored_runs(tmp_path / "results"))
    (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
    said = process.communicate()[1]
    assert (process.returncode, "Traceback" in said) == (130, False)
    assert "repeat the command to resume" in said
    wait_until(lambda: not survivors(process.pid))
    kept = bl.export(tmp_path / "results")
    assert 0 < len(kept) < 60
    assert kept.x.tolist() == expected.x[kept.macrorep].tolist()


def test_a_worker_that_crashes_exits_or_hangs_fails_only_its_own_run(start, tmp_path):
    reasons = {"crashes": "signal 11", "exits": "status 3", "sleeps": "Timeout", "jams": "Timeout"}
    solvers = [f"dies:how={how}" for how in reasons]
    settings = {"plugins": [tmp_path / "faults.py"], "macroreps": 4, "timeout": 2, "jobs": 2}
    runs = bl.run(problems=["newsvendor"], solvers=solvers, **settings).runs
    for solver, reason in zip(solvers, reasons.values(), strict=True):
        own = runs[runs.solver == solver]
        assert own.status.tolist() == ["ok", "failed", "ok", "ok"]
        assert reason in own.error.iloc[1]
    assert "<lambda>" in runs[runs.solver == "dies:how=sleeps"].traceback.iloc[1]


def test_a_failed_write_harms_nothing_stored(start, expected, tmp_path):
    out = tmp_path / "results"
    run_here(["newsvendor"], ["slow"], macroreps=5, out=out)
    before = {file: file.read_bytes() for file in (out / "runs").iterdir()}

    def fill_disk():  # Room for the manifest, but not for a result file.
        resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))

    process = start(*RUN, nap=0, preexec_fn=fill_disk)
    said = process.communicate()[1]
    assert (process.returncode, "Traceback" in said) == (1, False)
    assert "stored so far are safe" in said
    assert {file: file.read_bytes() for file in (out / "runs").iterdir()} == before
    assert start(*RUN, nap=0).wait() == 0
    assert bl.export(out).equals(expected)


@pytest.mark.parametrize(
    "harm",
    [
        lambda raw: raw[: len(raw) // 2],
        lambda raw: b"",
        lambda raw: raw[:40] + b"\xff" * 8 + raw[48:],
    ],
)
def test_a_damaged_file_is_named_and_recomputed(tmp_path, harm):
    whole = run_here(["newsvendor"], ["sa", "saa"], macroreps=2, out=tmp_path).final
    file = min((tmp_path / "runs").iterdir())
    file.write_bytes(harm(file.read_bytes()))
    with pytest.warns(RuntimeWarning, match=file.name):
        assert len(bl.export(tmp_path)) < 4
    with pytest.warns(RuntimeWarning, match=file.name):
        assert run_here(["newsvendor"], ["sa", "saa"], macroreps=2, out=tmp_path).final.equals(
            whole
        )
    assert len(pd.read_parquet(tmp_path / "runs")) == 4


def test_two_runs_into_one_folder_do_not_corrupt_it(start, expected, tmp_path):
    both = [start(*RUN, "-s", solver, nap=0.03) for solver in ("sa", "nelder-mead")]
    assert [process.wait() for process in both] == [0, 0]
    final = bl.export(tmp_path / "results")
    assert final.groupby("solver").size().to_dict() == {"nelder-mead": 60, "sa": 60, "slow": 60}
    assert final[final.solver == "slow"].x.tolist() == expected.x.tolist()
    assert len(json.loads((tmp_path / "results/manifest.json").read_text())["pairs"]) == 3


def test_a_newer_format_is_refused_and_left_alone(cli, tmp_path):
    out = tmp_path / "results"
    run_here(["newsvendor"], ["sa"], macroreps=1, out=out)
    copy = shutil.copytree(out, tmp_path / "copy")
    write(out / "manifest.json", '{"format": 2}')
    for command in (("export", out), ("run", "-p", "newsvendor", "-s", "saa")):
        assert "format 2, newer" in cli(*command, status=2).stderr
    assert (out / "manifest.json").read_text() == '{"format": 2}'
    (file,) = (copy / "runs").iterdir()
    pq.write_table(pq.read_table(file).replace_schema_metadata({"benchlib_format": "2"}), file)
    with pytest.raises(bl.InputError, match="upgrade benchlib"):
        bl.export(copy)


def test_workers_run_one_thread_each(start, tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    results = bl.run(
        problems=["newsvendor"], solvers=["threads"], plugins=[tmp_path / "faults.py"], macroreps=1
    )
    assert results.final.x[0] == [1]

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest

from support import ROOT, write

PIP = [sys.executable, "-m", "pip", "-q"]


def call(*command, **options):
    return subprocess.run(command, check=True, text=True, stdout=subprocess.PIPE, **options).stdout


def committed_copy(folder):
    for name in ("benchlib", "problems", "solvers", "metrics"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    git = ("git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for step in (("init", "-q"), ("add", "."), ("commit", "-qm", "Copy")):
        call(*git, *step)
    return folder


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy_runs_beside_the_users_own_problems_and_metrics(tmp_path, route):
    source, python = committed_copy(tmp_path / "source"), tmp_path / "venv/bin/python"
    # The dependencies are borrowed from this environment; benchlib itself is installed afresh.
    venv.create(tmp_path / "venv")
    (packages,) = tmp_path.glob("venv/lib/*/site-packages")
    write(packages / "borrowed.pth", sysconfig.get_path("purelib"))
    target, offline = f"git+{source.as_uri()}", ("--no-deps", "--no-build-isolation")
    if route == "wheel":
        call(*PIP, "wheel", *offline, "-w", tmp_path, source)
        (target,) = tmp_path.glob("*.whl")
    call(*PIP, "--python", python, "install", *offline, "--ignore-installed", target)
    shutil.rmtree(source)

    home = tmp_path / "home"
    for name in ("problems.py", "metrics.py"):
        write(home / name, "raise SystemExit('the wrong module was imported')")
    before = set(packages.rglob("*"))
    environment = os.environ | {"PYTHONPATH": str(home)}
    run = (
        "run",
        "-p",
        "resource-newsvendor:case=3",
        "-s",
        "random-search",
        "--timeout",
        "200",
        "--json",
    )
    printed = call(python.with_name("benchlib"), *run, "--jobs", "1", cwd=home, env=environment)
    assert json.loads(printed)[0]["relative_gap"] < 1
    assert set(packages.rglob("*")) == before
    assert [
        path.name for path in packages.glob("*/__init__.py") if path.parent.name != "benchlib"
    ] == []
    assert (packages / "benchlib/problems/references.json").is_file()

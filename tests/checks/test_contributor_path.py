import json
import shutil
import subprocess
import sys

import pytest

import benchlib as bl

from support import ROOT, write


@pytest.mark.parametrize(
    ("kind", "problem", "solver"),
    [
        ("problem", "my-new", "sa"),
        ("solver", "newsvendor", "my-new"),
        ("oracle", "newsvendor", "sa:oracle=my-new"),
    ],
)
def test_a_new_plugin_passes_its_checks_and_runs_in_workers(cli, kind, problem, solver):
    assert cli("new", kind, "my-new").stdout == "my-new.py\n"
    assert {row["status"] for row in json.loads(cli("check", "my-new.py", "--json").stdout)} == {
        "passed"
    }
    run = ("run", "--plugin", "my-new.py", "-p", problem, "-s", solver, "--jobs", 2, "--json")
    assert json.loads(cli(*run).stdout)[0]["relative_gap"] < 0.2


@pytest.mark.parametrize(
    ("kind", "name", "message"),
    [
        ("solver", "kept", "exists already"),
        ("solver", "../up", "cannot name"),
        ("solver", "sa", "already a solver"),
        ("solvr", "a", "'solver'"),
    ],
)
def test_new_overwrites_nothing(tmp_path, kind, name, message):
    kept = write(tmp_path / "kept.py", "mine")
    with pytest.raises(bl.InputError, match=message):
        bl.new(kind, name, tmp_path)
    assert ([*tmp_path.iterdir()], kept.read_text()) == ([kept], "mine")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("def (", "SyntaxError"),
        ("x = 1", "defines no problem"),
        ("import benchlib\nclass A(benchlib.Solver):\n    name = 'a'", "until it defines solve"),
    ],
)
def test_a_file_with_no_usable_plugin_fails(cli, tmp_path, text, message):
    write(tmp_path / "faulty.py", text)
    assert message in cli("check", "faulty.py", status=1).stdout


def test_an_installed_package_is_found_by_entry_point(cli, tmp_path, monkeypatch):
    source = shutil.copytree(ROOT / "examples/plugin_package", tmp_path / "source")
    install = (
        "install",
        "-q",
        "--no-build-isolation",
        "--target",
        tmp_path / "site-packages",
        source,
    )
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    cli("show", "compass-search", status=2)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site-packages"))
    cli("check", "compass-search")
    printed = cli("run", "-p", "newsvendor", "-s", "compass-search", "--jobs", 2, "--json").stdout
    assert json.loads(printed)[0]["relative_gap"] < 0.2


def test_the_simpy_model_passes_its_checks_and_is_solved():
    file = ROOT / "examples/simpy_clinic.py"
    assert set(bl.check(file).status) == {"passed"}
    results = bl.run(problems=["clinic"], solvers=["nelder-mead"], macroreps=2, postreps=20, jobs=2)
    assert (results.final.relative_gap < 0.1).all()

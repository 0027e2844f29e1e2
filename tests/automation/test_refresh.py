import json

import yaml

import benchlib as bl

from support import write

SUITE = """
    problems = ["newsvendor", "normal-quadratic"]
    solvers = ["random-search"]
    macroreps = 2
    budget = 200
    timeout = 3
"""
# It passes its checks, and hangs on one problem of the suite.
SLOW = """
    import time
    import benchlib as bl
    class Slow(bl.Solver):
        name = "slow"
        def solve(self, trial):
            if trial.start[0] == -2 and trial.scale[0] == 5 and trial.rng.random() == {first!r}:
                time.sleep(1000)
"""


def test_a_board_runs_what_is_new_and_lists_what_is_broken(cli, tmp_path):
    def refresh(*options, status=0):
        rows = json.loads(cli("refresh", "cup", "--json", *options, status=status).stdout)
        board = json.loads((root / "site/leaderboard.json").read_text())
        return {row["file"]: row for row in rows}, {row["solver"]: row for row in board}

    root = tmp_path / cli("new", "leaderboard", "cup").stdout.strip()
    write(root / "suite.toml", SUITE)
    write(root / "submissions/exits.py", "import os; os._exit(7)")
    entered, before = refresh()
    assert {file: row["status"] for file, row in entered.items()} == {
        "example.py": "entered",
        "exits.py": "rejected",
    }
    assert "status 7" in (root / "site/index.html").read_text()
    assert before.keys() == {"example", "random-search"}
    stored = {file: file.stat().st_mtime_ns for file in root.rglob("*.parquet")}

    (root / "submissions/exits.py").unlink()
    write(
        root / "submissions/slow.py", SLOW.format(first=bl.Trial("normal-quadratic").rng.random())
    )
    write(root / "submissions/a_copy.py", (root / "submissions/example.py").read_text())
    entered, after = refresh("--strict", status=1)
    assert [row["status"] for row in entered.values()] == ["rejected", "unchanged", "entered"]
    assert "taken by example.py" in entered["a_copy.py"]["reason"]
    assert after["slow"]["failed"] == 1
    assert "Timeout" in (root / "site/index.html").read_text()
    assert all(after[name]["score"] == before[name]["score"] for name in before)
    assert {file: file.stat().st_mtime_ns for file in stored} == stored


def test_the_workflow_calls_the_same_command_and_gives_submissions_no_rights(tmp_path):
    text = (
        bl.new("leaderboard", "cup", tmp_path) / ".github/workflows/leaderboard.yml"
    ).read_text()
    workflow = yaml.safe_load(text)
    job = workflow["jobs"]["refresh"]
    assert any(step.get("run", "").startswith("benchlib refresh .") for step in job["steps"])
    assert (workflow["permissions"], job.get("permissions")) == ({"contents": "read"}, None)
    assert "secrets." not in text
    assert "pull_request_target" not in text

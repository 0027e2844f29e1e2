"""Checking and running one submission, in processes of its own so that it can stop no other."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any


class Rejected(Exception):
    """The submission cannot be entered, for the reason given."""


def checked_solvers(file: Path, seconds: float) -> list[str]:
    """The names of the solvers in a file, all of whose plugins pass their checks."""
    rows = _command(["check", file, "--json"], seconds, "checking it")
    failed = [row for row in rows if row["status"] == "failed"]
    if failed:
        raise Rejected("\n\n".join(f"{row['check']} failed: {row['message']}" for row in failed))
    names = list(dict.fromkeys(row["plugin"] for row in rows if row["kind"] == "solver"))
    if not names:
        raise Rejected("it defines no solver")
    return names


def run_solver(file: Path, name: str, options: Sequence[object], seconds: float) -> None:
    _command(
        ["run", *options, "--plugin", file, f"--solver={name}", "--json"], seconds, "running it"
    )


def _command(arguments: Sequence[object], seconds: float, doing: str) -> Any:
    """The JSON that a benchlib command prints."""
    command = [sys.executable, "-P", "-m", "benchlib", *map(str, arguments)]
    # Files, since a stray child of the submission could hold a pipe open for ever.
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as errors:
        process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=out, stderr=errors, start_new_session=True
        )
        try:
            process.wait(seconds)
        except subprocess.TimeoutExpired:
            raise Rejected(f"{doing} took more than {seconds:g} s") from None
        finally:
            _end_with_children(process)
        out.seek(0)
        errors.seek(max(0, errors.tell() - 2000))
        try:
            return json.loads(out.read().splitlines()[-1])
        except (ValueError, IndexError):
            said = errors.read().decode(errors="replace").strip()
            raise Rejected(
                f"{doing} ended with status {process.returncode}\n{said}".strip()
            ) from None


def _end_with_children(process: subprocess.Popen[bytes]) -> None:
    if hasattr(os, "killpg"):
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()

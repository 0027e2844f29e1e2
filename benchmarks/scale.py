"""Measure how time and memory grow with the size of a job, and write docs/speed.md."""

import os
import subprocess
import sys
import tempfile
import time

from pages import machine, publish, table

SOLVERS = (
    "sa saa adam aloe spsa astro-df strong nelder-mead random-search retrospective primal-dual"
)
RUN = "run -p newsvendor -p uniform-support -s nelder-mead -s random-search --budget 30 --macroreps"
JOBS = {
    "10,000 short runs": f"{RUN} 2500 --out small",
    "100,000 short runs": f"{RUN} 25000 --out large",
    "the same again, with nothing left to do": f"{RUN} 25000 --out large",
    "`evaluate newsvendor -n 1000000`": "evaluate newsvendor -n 1000000",
    "`evaluate newsvendor -n 100000000`": "evaluate newsvendor -n 100000000",
    "": "run --suite core -p newsvendor:r=4 -p newsvendor:r=5 -p newsvendor:r=6 -s sa:oracle=fd "
    + " ".join(f"-s {name}" for name in SOLVERS.split())
    + " --macroreps 30 --budget 400 --postreps 20 --out wide",
    "`report` on 20 problems, 12 solvers, 30 macroreplications": "report wide",
}


def measure(arguments: str, folder: str) -> tuple[str, str]:
    began = time.perf_counter()
    command = [sys.executable, "-m", "benchlib", *arguments.split()]
    process = subprocess.Popen(
        command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"benchlib {arguments} failed")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return f"{time.perf_counter() - began:.1f}", f"{megabytes:.0f}"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        measure(f"{RUN} 1", folder)  # Compiles.
        rows = [(name, *measure(arguments, folder)) for name, arguments in JOBS.items()]
    shown = table(("job", "seconds", "MB"), [row for row in rows if row[0]])
    publish("speed.md", "scale", f"{shown}\n\n{machine()}")


if __name__ == "__main__":
    main()

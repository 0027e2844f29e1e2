"""`reproduce`."""

from typing import Annotated

import typer

import benchlib as bl
from benchlib.cli.options import Jobs, Json, Seed
from benchlib.cli.output import print_table, progress_bar, say
from benchlib.reporting.text import number, to_json


def reproduce(
    paper: Annotated[
        str | None,
        typer.Argument(
            help="biased-gradients, gradient-based, steady-state, stochastic-gradient or "
            "green-simulation; by default all."
        ),
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Smaller samples, which see less.")
    ] = False,
    seed: Seed = 0,
    jobs: Jobs = None,
    out: Annotated[str, typer.Option(help="The folder for the figures.")] = "results/papers",
    json: Json = False,
) -> None:
    """Repeat the papers' experiments, and print their figures beside ours."""
    from benchlib.papers.claims import RULE
    from benchlib.papers.reproduction import PAPERS

    with progress_bar("papers") as progress:
        found = bl.reproduce(
            paper, quick=quick, seed=seed, jobs=jobs, figures=out, progress=progress
        )
    say(f"figures are in {out}")
    if json:
        print(to_json(found))
        return
    for name, claims in found.groupby("paper", sort=False):
        notes = [note for note in claims.note.unique() if note]
        rows = [
            (
                row.claim,
                number(row.published, 5),
                f"{number(row.measured, 5)} +- {number(row.stderr, 2)}",
                f"{row.verdict} ({notes.index(row.note) + 1})" if row.note else row.verdict,
            )
            for row in claims.itertuples()
        ]
        print_table(("claim", "published", "ours", "verdict"), rows, title=PAPERS[name])
        for place, note in enumerate(notes, 1):
            print(f"({place}) {note}")
    print(f"\n{(found.verdict == 'agrees').sum()} of {len(found)} agree. {RULE}")

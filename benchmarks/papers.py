"""Reproduce the five papers in full, and write the results and figures into docs/papers.md."""

import pandas as pd
from pages import DOCS, publish, table

import benchlib as bl
from benchlib.reporting.text import number


def verdicts(claims: pd.DataFrame) -> list[str]:
    return ["agrees" if verdict == "agrees" else "**differs**" for verdict in claims.verdict]


def plain(claims: pd.DataFrame) -> str:
    ours = [f"{number(c.measured, 5)} ± {number(c.stderr, 2)}" for c in claims.itertuples()]
    published = [number(value, 5) for value in claims.published]
    columns = zip(claims.claim, published, ours, verdicts(claims), strict=True)
    return table(("claim", "published", "ours", "verdict"), columns)


def table_1(claims: pd.DataFrame) -> str:
    """The two claims about each cell side by side."""
    rows = []
    for first in range(0, len(claims), 2):
        pair = claims.iloc[first : first + 2]
        name = pair.claim.iloc[0].removeprefix("Table 1: ").removesuffix(": s_d")
        figures = [
            f"{number(c.published, 4)} | {number(c.measured)} ± {number(c.stderr, 1)}"
            for c in pair.itertuples()
        ]
        rows.append((name, *figures, ", ".join(dict.fromkeys(verdicts(pair)))))
    return table(("variant", "s_d", "ours", "s_e", "ours", "verdict"), rows)


def main() -> None:
    found = bl.reproduce(figures=DOCS / "figures")
    for paper, claims in found.groupby("paper"):
        notes = "".join(f"\n- {c.claim}: {c.note}." for c in claims.itertuples() if c.note)
        publish(
            "papers.md",
            paper,
            f"{(table_1 if paper == 'steady-state' else plain)(claims)}\n{notes}".strip(),
        )
    agreeing = (found.verdict == "agrees").sum()
    publish("papers.md", "count", f"In the full run with seed 0, {agreeing} of {len(found)} agree.")


if __name__ == "__main__":
    main()

"""Writing measured tables into the manual, between `<!-- name -->` and `<!-- /name -->`."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def machine() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = named[1] if named else platform.processor()
    return f"Measured on {os.cpu_count()} cores of {processor}, Python {platform.python_version()}."


def publish(page: str, name: str, text: str) -> None:
    print(text, end="\n\n", flush=True)
    file, section = DOCS / page, re.compile(rf"(?<=<!-- {name} -->\n).*?(?=<!-- /{name} -->)", re.S)
    updated, found = section.subn(lambda _: f"\n{text}\n\n", file.read_text(encoding="utf-8"))
    if found != 1:
        raise SystemExit(f"{file} has no section {name!r}")
    file.write_text(updated, encoding="utf-8")

"""Options that several commands share."""

import contextlib
import sys
from collections.abc import Iterator
from typing import Annotated

import typer

import benchlib as bl

Json = Annotated[bool, typer.Option("--json", help="Print JSON alone.")]
Plugins = Annotated[
    list[str] | None,
    typer.Option("--plugin", metavar="FILE_OR_MODULE", help="Load plugins from it; repeatable."),
]
Folders = Annotated[list[str], typer.Argument(metavar="DIR...", help="Results folders.")]
Jobs = Annotated[int | None, typer.Option(help="Most processes. [default: one a core]")]
Point = Annotated[str | None, typer.Option("--x", metavar="X1,X2,...", help="The point.")]
Seed = Annotated[int, typer.Option(help="The same seed gives the same result.")]


@contextlib.contextmanager
def with_plugins(plugins: list[str] | None) -> Iterator[None]:
    """Load the plugins, and keep whatever they print off standard output."""
    with contextlib.redirect_stdout(sys.stderr):
        for plugin in plugins or ():
            bl.load_plugin(plugin)
        yield


def read_point(text: str | None) -> list[float] | None:
    if text is None:
        return None
    try:
        inner = text.strip().strip("[]()")
        return [float(part) for part in inner.split("," if "," in inner else None)]
    except ValueError:
        raise bl.InputError(f"cannot read the point {text!r}: write it like 9,10.5") from None

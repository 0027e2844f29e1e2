"""Starting a plugin from a working example."""

import os
import re
from importlib import resources
from pathlib import Path
from string import Template

from benchlib.contracts import registry
from benchlib.contracts.errors import InputError, unknown


def new(kind: str, name: str, folder: str | os.PathLike[str] = ".") -> Path:
    """Write `NAME.py`, a short working problem, solver or oracle to edit, and return its path."""
    if kind not in registry.KINDS:
        raise unknown("kind", kind, registry.KINDS)
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,59}", name):
        raise InputError(
            f"{name!r} cannot name a file and a plugin: start with a letter, and use up to 60 "
            "letters, digits, - and _"
        )
    if name in registry.classes(kind):
        raise InputError(f"there is already a {kind} called {name!r}; choose another name")
    title = "".join(word[:1].upper() + word[1:] for word in re.split("[-_]", name))
    title = title if title.endswith(kind.title()) else title + kind.title()
    template = resources.files("benchlib.checks").joinpath(f"templates/{kind}.txt").read_text()
    file = Path(folder, f"{name}.py")
    try:
        with file.open("x", encoding="utf-8") as stream:
            stream.write(Template(template).substitute(name=name, title=title))
    except FileExistsError:
        raise InputError(f"{file} exists already, and was left as it is") from None
    return file

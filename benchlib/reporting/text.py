"""Keeping users' text as text in CSV, JSON, terminals, plots and file names."""

import hashlib
import json
import math
import re
from typing import TYPE_CHECKING, Any, TextIO

if TYPE_CHECKING:
    import pandas as pd

_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def write_csv(frame: "pd.DataFrame", stream: TextIO, header: bool = True) -> None:
    """Vectors become JSON lists, and text that a spreadsheet would run gets an apostrophe."""
    textual = {name: frame[name].map(_cell) for name in frame if frame[name].dtype.kind in "OU"}
    frame.assign(**textual).to_csv(stream, index=False, header=header, lineterminator="\n")


def _cell(value: Any) -> Any:
    if isinstance(value, list | tuple | dict):
        return json.dumps(value)
    if isinstance(value, str) and value.lstrip(" \n").startswith(("=", "+", "-", "@", "\t", "\r")):
        value = f"'{value}"
    return value.replace("\r", "\n") if isinstance(value, str) else value


def to_json(value: Any) -> str:
    """Strict JSON: NaN and infinities become null."""
    return json.dumps(_finite(value), allow_nan=False)


def _finite(value: Any) -> Any:
    if hasattr(value, "to_dict"):
        value = value.to_dict("records")
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _finite(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(part) for part in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def printable(text: object) -> str:
    """With control characters spelled out, so that none can steer a terminal."""
    return _CONTROLS.sub(lambda found: repr(found[0])[1:-1], str(text))


def plot_label(text: object, width: int = 48) -> str:
    """One short line that matplotlib will not read as mathematics."""
    line = printable(text).replace("\n", " ")
    if len(line) > width:
        line = f"{line[: width // 2]}\N{HORIZONTAL ELLIPSIS}{line[-(width // 2 - 1) :]}"
    return line.replace("$", r"\$")


def file_stem(text: str) -> str:
    """A safe file name. One that had to be changed gets a hash, so that no two collide."""
    stem = re.sub(r"[^a-z0-9-]+", "_", text.lower()).strip("_-")[:60]
    return stem if stem == text else f"{stem}_{hashlib.sha256(text.encode()).hexdigest()[:6]}"


def number(value: Any, digits: int = 3) -> str:
    """A number to a few significant digits, or a dash."""
    if value is None or value != value:
        return "-"
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e7 else f"{value:.{digits}g}"


def with_interval(estimate: float, low: float, high: float) -> str:
    return number(estimate) + (f" [{number(low, 2)}, {number(high, 2)}]" if low == low else "")


def vector(values: Any, most: int = 4) -> str:
    """A point or gradient, cut short if it is long."""
    shown = ", ".join(number(value) for value in values[:most])
    return shown if len(values) == 1 else f"({shown}{', ...' if len(values) > most else ''})"

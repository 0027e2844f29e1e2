"""How figures look."""

from collections.abc import Iterable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchlib.reporting.text import plot_label

# Okabe and Ito's colours, "Color Universal Design", without the yellow that fades on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", ":", "-.")
_MARKERS = "os^Dv<>PX*hp"


def styles(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """A colour, a dash and a marker for each name, so that none relies on colour alone."""
    return {
        name: {
            "color": COLOURS[i % len(COLOURS)],
            "linestyle": _DASHES[i // len(COLOURS) % len(_DASHES)],
            "marker": _MARKERS[i % len(_MARKERS)],
        }
        for i, name in enumerate(sorted(set(names)))
    }


def new_figure(title: str, xlabel: str, ylabel: str, height: float = 4.2) -> tuple[Figure, Axes]:
    """A figure that pyplot does not know of, so it needs no screen and no closing."""
    figure = Figure(figsize=(7.5, height), dpi=130, layout="constrained")
    axes = figure.subplots()
    dress(axes, title, xlabel, ylabel)
    return figure, axes


def dress(axes: Axes, title: str, xlabel: str, ylabel: str) -> None:
    axes.set_title(plot_label(title, 70), loc="left", fontsize=11)
    axes.set(xlabel=xlabel, ylabel=ylabel, axisbelow=True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.92")


def add_legend(figure: Figure, handles: dict[str, Any]) -> None:
    """Beside the axes, where it hides no data."""
    if handles:
        # Set afterwards, because matplotlib drops a label that starts with an underscore.
        legend = figure.legend(
            list(handles.values()), ["-"] * len(handles), loc="outside right upper", frameon=False
        )
        for text, name in zip(legend.get_texts(), handles, strict=True):
            text.set(text=plot_label(name, 32), fontsize=8.5)

"""Storing runs as they finish."""

import contextlib
import time
from collections.abc import Callable

from benchlib.experiment.local import Finished
from benchlib.experiment.pair import Pair, Row
from benchlib.experiment.store import Store

_SECONDS = 1.0
_ROWS = 500


def save(finished: Finished, store: Store, counted: Callable[[int], None]) -> None:
    """Store rows a second's worth at a time, and what is in hand when anything interrupts."""
    waiting: dict[Pair, list[Row]] = {}

    def flush() -> None:
        for pair in list(waiting):
            store.write([pair.columns | row for row in waiting[pair]])
            del waiting[pair]

    done, saved, saved_at = 0, 0, time.monotonic()
    try:
        with contextlib.closing(finished):
            for item in finished:
                if item is not None:
                    waiting.setdefault(item[0], []).append(item[1])
                    counted(done := done + 1)
                if done - saved >= _ROWS or time.monotonic() - saved_at > _SECONDS:
                    flush()
                    saved, saved_at = done, time.monotonic()
    finally:
        flush()

"""Functions that numba compiles on first use and caches in the user's cache folder."""

import functools
import os
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

_CONFIG_LOCK = threading.Lock()


def compiled(function: Function) -> Function:
    """Compile a function with `numba.njit` when it is first called, and cache it on disk.

    Unlike `njit(cache=True)`, importing it loads no compiler and writes nothing beside the source.
    Compiled functions may call each other. Keep them in one file: numba notices edits only there.
    """
    return cast(Function, _Deferred(function, inline=False))


def inlined(function: Function) -> Function:
    """Like `compiled`, for a helper that must be inlined so that its caller's loop vectorises."""
    return cast(Function, _Deferred(function, inline=True))


def cache_folder() -> Path:
    """Where compiled code is kept."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen)
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(home or os.path.expanduser("~/.cache")) / "benchlib"


class _Deferred:
    def __init__(self, function: Callable[..., Any], inline: bool) -> None:
        functools.update_wrapper(self, function)
        self._function = function
        self._inline = inline
        self._dispatcher: Any = None

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return (self._dispatcher or self._build())(*arguments, **keywords)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Deferred, (self._function, self._inline)

    @property
    def _numba_type_(self) -> Any:
        # numba asks for this when another compiled function calls this one.
        return (self._dispatcher or self._build())._numba_type_

    def _build(self) -> Any:
        import numba

        options = {"error_model": "numpy", "nogil": True, "forceinline": self._inline}
        dispatcher = numba.njit(**options)(self._function)
        # Cached code is tied to its module, which a plugin sent to a worker by value lacks.
        cacheable = self._function.__module__ in sys.modules.keys() - {"__main__"}
        if cacheable and not self._inline and not numba.config.DISABLE_JIT:
            with _CONFIG_LOCK:
                previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder())
                try:
                    dispatcher.enable_caching()
                except RuntimeError:
                    pass  # No source file or no writable folder: compile in every process.
                finally:
                    numba.config.CACHE_DIR = previous
        self._dispatcher = dispatcher
        return dispatcher

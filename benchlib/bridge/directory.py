"""Finding SimOpt classes, and making a plugin class for each."""

import functools
import importlib
import sys
from importlib import metadata
from typing import Any

from pydantic import Field

from benchlib.bridge.problem import BridgedProblem
from benchlib.bridge.solver import BridgedSolver
from benchlib.contracts.errors import InputError, require_extra, unknown

_BASES: dict[str, Any] = {"problem": BridgedProblem, "solver": BridgedSolver}


def lookup(kind: str, name: str) -> Any:
    """The plugin class for `simopt/ABBREVIATION`: one of the library's, or a loaded subclass."""
    known = classes(kind)
    if name not in known:
        raise unknown(kind, name, known)
    return wrap(kind, known[name])


def classes(kind: str) -> dict[str, Any]:
    """SimOpt's classes by our name for them. The user's own come last, and so win."""
    require_extra("simopt", "simopt", "a simopt/ plugin")
    if kind not in _BASES:
        return {}
    importlib.import_module("simopt.directory")
    found, waiting = [], [_their_base(kind)]
    while waiting:
        found.append(waiting.pop(0))
        waiting += found[-1].__subclasses__()
    named = [cls for cls in found if "class_name_abbr" in vars(cls) and _is_current(cls)]
    named.sort(key=lambda cls: not cls.__module__.startswith("simopt."))
    return {f"simopt/{cls.class_name_abbr}": cls for cls in named}


def adopt(kind: str, given: Any) -> tuple[Any, dict[str, Any]] | None:
    """The plugin class and parameters for a SimOpt class or instance; None for anything else."""
    cls = given if isinstance(given, type) else type(given)
    if kind not in _BASES or not issubclass(cls, _their_base(kind)):
        return None
    plugin = wrap(kind, cls)
    if given is cls:
        return plugin, {}
    factors = (given.model.factors if kind == "problem" else {}) | given.factors
    defaults = plugin().parameters
    changed = {
        key: factors[factor]
        for key, factor in plugin.factors.items()
        if factors[factor] != defaults[key]
    }
    if kind == "problem":
        question = {"start": tuple(factors["initial_solution"]), "budget": factors["budget"]}
        changed |= {key: value for key, value in question.items() if value != defaults[key]}
    return plugin, changed


@functools.cache
def wrap(kind: str, theirs: Any) -> Any:
    """A plugin class whose parameters are the SimOpt class's factors."""
    base, name = _BASES[kind], f"simopt/{theirs.class_name_abbr}"
    try:
        example = theirs()
    except Exception as error:
        raise InputError(f"{name} cannot be built: {type(error).__name__}: {error}") from None
    defaults = dict(example.factors)
    if kind == "problem":
        fixed = example.model.factors.keys() - theirs.model_decision_factors
        defaults = {
            key: value for key, value in example.model.factors.items() if key in fixed
        } | defaults
        del defaults["initial_solution"], defaults["budget"]
    keys = {
        (f"factor_{factor}" if hasattr(base, factor) else factor): factor for factor in defaults
    }
    namespace = {
        "__module__": __name__,
        "__doc__": f"{getattr(theirs, 'class_name', theirs.__name__)}, through the SimOpt bridge.",
        "__annotations__": dict.fromkeys(keys, Any),
        **{key: Field(defaults[factor]) for key, factor in keys.items()},
        "source": f"simoptlib {metadata.version('simoptlib')}",
        "theirs": theirs,
        "factors": keys,
    }
    plugin: Any = type(theirs.__name__, (base,), namespace)
    plugin.name = name  # Set afterwards, so that it does not join the catalogue.
    return plugin


def _their_base(kind: str) -> Any:
    return getattr(importlib.import_module("simopt.base"), kind.title())


def _is_current(cls: type) -> bool:
    """False for a class that a reloaded file has since defined again."""
    return getattr(sys.modules.get(cls.__module__), cls.__name__, cls) is cls

"""Algorithms by name: jaxroute's own, those that packages install, and objects that a program hands over."""

from collections.abc import Mapping
from functools import cache
from importlib.metadata import entry_points
from typing import Any

from jaxroute.errors import InputError, suggest
from jaxroute.model.values.fields import shown, to_identifier
from jaxroute.search.options import BUILT_IN

GROUP = "jaxroute.algorithms"
METHODS = "init", "step", "best_plan"
UNKNOWABLE = "calls Python"  # how the digest of an algorithm with a callback begins


class Given(dict[str, Any]):
    """The objects that stand for algorithms in a solve or a study, by the names that options and results have."""

    def name_of(self, algorithm: Any) -> Any:
        """Text is a name already."""
        if algorithm is None or isinstance(algorithm, str):
            return algorithm
        _require_methods(algorithm, "algorithm")
        if known := next((name for name, other in self.items() if other is algorithm), None):
            return known
        own = getattr(algorithm, "name", None)
        name = first = to_identifier(own if isinstance(own, str) and own.strip() else type(algorithm).__name__)
        if repr(algorithm) == f"{name}()" and name in BUILT_IN:
            return name
        number = 1
        while name in self or name.lower() in BUILT_IN:
            name, number = f"{first} ({number + 1})", number + 1
        self[name] = algorithm
        return name


def installed() -> list[str]:
    """Their code isn't imported until one is chosen."""
    return sorted(entry_points(group=GROUP).names - set(BUILT_IN))


def algorithm_named(name: str, given: Mapping[str, Any]) -> Any:
    """None for one of jaxroute's own."""
    if name in given or name in BUILT_IN:
        return given.get(name)
    return _loaded(name)


@cache
def _loaded(name: str) -> Any:
    """An entry point is an algorithm, or makes one when it is called."""
    if name not in installed():
        raise InputError(f"algorithm: is {shown(name)}; {suggest(name, [*BUILT_IN, *installed()])}")
    entry = entry_points(group=GROUP)[name]
    try:
        found = entry.load()
        found = found() if isinstance(found, type) or (callable(found) and not hasattr(found, "step")) else found
    except Exception as error:
        problem = f"{type(error).__name__}: {error}"
        raise InputError(f"algorithm: {name} ({entry.value}) can't be loaded: {problem}; mend its package") from None
    _require_methods(found, f"algorithm {name} ({entry.value})")
    return found


def _require_methods(algorithm: Any, where: str) -> None:
    if isinstance(algorithm, type):
        raise InputError(f"{where}: is the class {algorithm.__name__}; give an object of it")
    if lacking := [name for name in METHODS if not callable(getattr(algorithm, name, None))]:
        raise InputError(
            f"{where}: is {shown(algorithm)} without {' and '.join(lacking)}; give a name such as memetic, or an "
            "object with init, step and best_plan, such as batch.hga()"
        )

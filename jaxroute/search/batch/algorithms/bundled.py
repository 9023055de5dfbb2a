"""What `batch.hga` and `batch.memetic` have in common."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxroute.errors import InputError, suggest
from jaxroute.model.instance import Instance
from jaxroute.model.values.fields import require_callable, require_type
from jaxroute.search.batch.problem import Problem
from jaxroute.search.options import Options
from jaxroute.search.protocol import Best
from jaxroute.search.tunables import names_of, tuned


class Info(NamedTuple):
    best: Array  # the least total so far; infinite while no plan is feasible
    evaluations: Array  # so far


def info_of(best: Best, search: Any, evaluations: Array) -> Info:
    return Info(jnp.where(best.violation == 0, (best.cost + best.fixed) / search.grains, jnp.inf), evaluations)


@dataclass(frozen=True, eq=False, repr=False)
class Bundled:
    """One of jaxroute's own algorithms, with the options that `solve` takes from it unless it is given others."""

    kind: ClassVar[str]
    population: int | None
    generations: int | None
    settings: Mapping[str, Any]
    label: str | None

    def __post_init__(self) -> None:
        require_type("name", self.label, str | None, "some text")
        for name in (name for name in self.settings if name not in names_of(self.kind)):
            raise InputError(f"{name}: is no setting of {self.kind}; {suggest(name, names_of(self.kind))}")
        known = {name: value for name, value in self.settings.items() if not isinstance(value, jax.core.Tracer)}
        checked = Options(population=self.population, generations=self.generations, settings=known)
        object.__setattr__(self, "settings", {**self.settings, **checked.settings})
        object.__setattr__(self, "population", checked.population)
        object.__setattr__(self, "generations", checked.generations)

    @property
    def operators(self) -> dict[str, Callable[..., Any]]:
        """Those that are a user's own."""
        raise NotImplementedError

    @property
    def options(self) -> dict[str, Any]:
        """For `solve`."""
        return {name: value for name in ("population", "generations") if (value := getattr(self, name))}

    @property
    def name(self) -> str:
        """In a study, and in a plan's file."""
        return self.label or repr(self).removesuffix("()")

    def tuned(self, problem: Problem) -> Problem:
        """With its settings."""
        search = getattr(problem, self.kind)
        return replace(
            problem, **{self.kind: search._replace(settings=tuned(search.settings, self.kind, self.settings))}
        )

    def __repr__(self) -> str:
        own = {name: getattr(operator, "__name__", "own") for name, operator in self.operators.items()}
        arguments = self.options | own | dict(self.settings)
        return f"{self.kind}({', '.join(f'{name}={value}' for name, value in arguments.items())})"


def require_function(name: str, function: Any, parameters: str) -> None:
    require_callable(name, function, len(parameters.split(", ")), "these arguments", f"a function of ({parameters})")


def require_state_of(instance: Instance, state: Any, kind: type) -> None:
    require_type("instance", instance, Instance, "an Instance, as `read` returns")
    require_type("state", state, kind, "what this algorithm's init or step returns")
    if np.ndim(state.generation):
        raise InputError("state: is that of several runs; pick one, as with jax.tree.map(lambda x: x[0], state)")
    if len(instance.customers) > state.sizes.plan.customers:
        raise InputError(f"instance: {instance.name} is larger than the state's problem; give the one that was encoded")

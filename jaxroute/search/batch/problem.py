"""An instance as a pytree, with all that either search or `price` reads."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxroute.errors import InputError, RefusedError
from jaxroute.model.instance import Instance
from jaxroute.model.values.fields import require_type
from jaxroute.search.batch.tables import PlanSizes, Tables, plan_sizes_of, tables_of
from jaxroute.search.hga import algorithm as hga
from jaxroute.search.hga.chromosome import lengths_of
from jaxroute.search.memetic.algorithm import Memetic
from jaxroute.search.memetic.setup import sizing
from jaxroute.search.problem import arrays, encoding
from jaxroute.search.problem.encoding import Encoding
from jaxroute.search.problem.shape import Shape
from jaxroute.search.problem.visits import size_of
from jaxroute.search.protocol import Algorithm


class Chromosome(NamedTuple):
    """Its sizes."""

    shape: Shape
    lengths: tuple[int, ...]  # of the segments
    has_padding: bool  # for some instances of a stack


@dataclass(frozen=True)
class Sizes:
    """All that is static."""

    memetic: Shape
    hga: Chromosome | str  # or why there is none
    plan: PlanSizes
    effort: int  # what a default population goes by

    @staticmethod
    def of(instances: Sequence[Instance]) -> "Sizes":
        """Those that hold all of the instances."""
        for instance in instances:
            if not instance.customers:
                raise InputError(f"{instance.name}: has no customers, so there is nothing to encode; add some")
        memetic = sizing.padded(reduce(Shape.covering, map(sizing.needs, instances)))
        plan = PlanSizes(*map(max, zip(*map(plan_sizes_of, instances))))
        return Sizes(memetic, _chromosome_for(instances), plan, max(map(size_of, instances)))

    @property
    def chromosome(self) -> Chromosome:
        """Raises `RefusedError` if there is none."""
        if isinstance(self.hga, str):
            raise RefusedError(self.hga)
        return self.hga


def _chromosome_for(instances: Sequence[Instance]) -> Chromosome | str:
    if refusal := next(filter(None, map(hga.refusal, instances)), None):
        return refusal
    needs = [hga.needs(instance) for instance in instances]
    lengths = {lengths_of(each) for each in needs}
    return Chromosome(hga.padded(reduce(Shape.covering, needs)), tuple(map(max, zip(*lengths))), len(lengths) > 1)


class Search(NamedTuple):
    """The arguments of an algorithm's program, and the units that it counts in."""

    problem: arrays.Problem
    settings: Any
    start: Any
    grains: Any
    ticks: Any
    loads: Any


@jax.tree_util.register_dataclass
@dataclass(frozen=True, repr=False, eq=False)
class Problem:
    """An instance for `jaxroute.batch`. Its sizes are static, and its numbers are leaves. The fields may change."""

    sizes: Sizes = field(metadata={"static": True})
    hga: Search | None
    memetic: Search | None
    tables: Tables | None

    def only(self, part: str) -> "Problem":
        """Without the other parts, so that no kernel is handed more than it reads."""
        return Problem(self.sizes, **dict.fromkeys(("hga", "memetic", "tables")) | {part: getattr(self, part)})

    def __repr__(self) -> str:
        return f"<batch.Problem: {self.sizes.plan.customers} customers>"


def require_one(problem: Problem) -> None:
    require_type("problem", problem, Problem, "what batch.encode returns")
    if problem.tables is not None and np.ndim(problem.tables.terms.customers):
        raise InputError("problem: is a stack of several; use vmap over it")


def problem_of(instance: Instance, sizes: Sizes, known: Encoding | None = None) -> Problem:
    """Of NumPy arrays. `known` is the instance's encoding for `memetic`, if that is at hand."""
    is_torn = sizes.memetic.features.pickups and sizes.memetic.features.consignments  # no search has both
    memetic = None if is_torn else _search(Memetic(sizes.memetic), known or encoding.encode(instance, sizes.memetic))
    shape = sizes.hga.shape if isinstance(sizes.hga, Chromosome) else None
    genetic = _search(hga.HybridGenetic(shape), encoding.encode(instance, shape)) if shape else None
    return Problem(sizes, genetic, memetic, tables_of(instance, sizes.plan))


def _search(algorithm: Algorithm, own: Encoding) -> Search:
    units = (np.float32(each) for each in (own.units.grains, own.units.ticks, own.units.loads))
    return Search(own.problem, algorithm.settings(own), algorithm.start(own, None), *units)


def encode(instance: Instance) -> Problem:
    """The instance as a pytree, whose sizes are static and whose numbers are leaves."""
    require_type("instance", instance, Instance, "an Instance, as `read` returns")
    return jax.device_put(problem_of(instance, Sizes.of([instance])))


def stack(instances: Sequence[Instance]) -> Problem:
    """Several instances, padded to one shape, with a leading axis for `vmap`."""
    require_type("instances", instances, list | tuple, "a list of instances")
    for number, instance in enumerate(instances or [None]):
        require_type(f"instances[{number}]", instance, Instance, "an Instance, as `read` returns")
    sizes = Sizes.of(instances)
    problems = [problem_of(instance, sizes) for instance in instances]
    return jax.device_put(jax.tree.map(lambda *leaves: np.stack(leaves), *problems))

"""From the options that a user gave to all that the runtime needs, with the defaults filled in."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from jaxroute.errors import InputError, RefusedError, located
from jaxroute.model.instance import Instance
from jaxroute.model.values.fields import ReadOnly
from jaxroute.search.batch.algorithms.adapter import Adapter
from jaxroute.search.batch.algorithms.bundled import Bundled
from jaxroute.search.batch.algorithms.hga import Hga, malformed_by
from jaxroute.search.batch.algorithms.memetic import Memetic as BundledMemetic
from jaxroute.search.batch.algorithms.tracing import digest_of
from jaxroute.search.batch.problem import Sizes, problem_of
from jaxroute.search.hga import algorithm as hga
from jaxroute.search.memetic.algorithm import Memetic
from jaxroute.search.memetic.population import size
from jaxroute.search.memetic.settings import Operators
from jaxroute.search.memetic.setup import sizing
from jaxroute.search.naming import algorithm_named
from jaxroute.search.options import Options
from jaxroute.search.problem.shape import Shape
from jaxroute.search.protocol import Algorithm, Setup
from jaxroute.search.runtime.devices.machine import Layout
from jaxroute.search.runtime.devices.sharing import Share
from jaxroute.search.runtime.executors.executor import cached_shapes
from jaxroute.search.tunables import names_of

MOST_SLOWDOWN = 4 / 3  # for a larger program that is in the cache: it costs under a quarter of the speed
OWN_GENERATIONS = 1000  # of a user's algorithm, without a limit
_MOST_OWN_SEED = 2**32 - 1


@dataclass(frozen=True)
class Method(ABC):
    """An algorithm with its options, before it has a shape."""

    options: Options

    @property
    @abstractmethod
    def settings(self) -> list[str]:
        """The names of those that it has."""

    @property
    def digest(self) -> str:
        """Of a user's code in it."""
        return ""

    @abstractmethod
    def needs(self, instance: Instance) -> Shape:
        """The shape without padding."""

    def padded(self, needs: Shape) -> Shape:
        """Its class of size for these needs."""
        return needs

    def shape_at_hand(self, needs: Shape, layout: Layout, share: Share) -> Shape:
        """That, or a larger one that is compiled already. Both give the same plans."""
        return self.padded(needs)

    @abstractmethod
    def setup(self, shape: Shape, num_customers: int, cores: float | None = 1) -> Setup:
        """`cores` is how many there are for each run, which may be less than one; or None on GPUs alone."""

    def second_attempt(self, setup: Setup, num_customers: int) -> Setup | None:
        """For a single run without a limit that found no feasible plan."""
        return None

    def _limited(self, algorithm: Algorithm, islands: int, population: int, usual: int) -> Setup:
        """A limit on evaluations is one on generations, rounded down."""
        options, each = self.options, islands * algorithm.evaluations
        limits = options.generations, options.evaluations and max(1, options.evaluations // each)
        generations = min(filter(None, limits), default=None) if options.has_limit else usual
        return Setup(algorithm, islands, population, generations)


@dataclass(frozen=True)
class HgaMethod(Method):
    @property
    def settings(self) -> list[str]:
        return names_of("hga")

    def needs(self, instance: Instance) -> Shape:
        return hga.needs(instance)

    def padded(self, needs: Shape) -> Shape:
        return hga.padded(needs)

    def setup(self, shape: Shape, num_customers: int, cores: float | None = 1) -> Setup:
        population = self.options.population or hga.POPULATION
        return self._limited(hga.HybridGenetic(shape, population), 1, population, hga.GENERATIONS)


@dataclass(frozen=True)
class MemeticMethod(Method):
    operators: Operators = field(default_factory=Operators)

    @property
    def settings(self) -> list[str]:
        return [name for name in names_of("memetic") if not (self.operators.temperature and "temperature" in name)]

    @property
    def digest(self) -> str:
        return self.operators.digest

    def needs(self, instance: Instance) -> Shape:
        return sizing.needs(instance, self.options.best_effort)

    def padded(self, needs: Shape) -> Shape:
        return sizing.padded(needs)

    def shape_at_hand(self, needs: Shape, layout: Layout, share: Share) -> Shape:
        own = self.padded(needs)
        if self.operators.ruin:  # which sees the padding
            return own
        cached = cached_shapes(Memetic(own, operators=self.operators), layout, share)
        covering = [shape for shape in cached if shape.covering(own) == shape and shape.trips == own.trips]
        covering = [shape for shape in covering if shape.features.kind == own.features.kind]
        best = min(covering, key=sizing.effort, default=own)
        return best if sizing.effort(best) <= MOST_SLOWDOWN * sizing.effort(own) else own

    def setup(self, shape: Shape, num_customers: int, cores: float | None = 1) -> Setup:
        population = self.options.population or self._population(num_customers, cores)
        usual = size.generations_for(size.default_steps(num_customers), num_customers)
        return self._limited(Memetic(shape, operators=self.operators), population, population, usual)

    def second_attempt(self, setup: Setup, num_customers: int) -> Setup | None:
        """Even a small fleet can be hard to pack."""
        longer = size.MOST_STEPS // size.default_steps(num_customers)
        if self.options.has_limit or self.options.seeds > 1 or longer == 1:
            return None
        return replace(setup, generations=longer * (setup.generations or 0))

    def _population(self, num_customers: int, cores: float | None) -> int:
        """A seed must repeat under any other limit, so only a time limit lets the hardware count."""
        options = self.options
        if options.generations is not None:
            return size.least_population(num_customers)
        if options.evaluations is not None or options.time_limit is None:
            return size.population_for(options.evaluations or size.default_steps(num_customers), num_customers)
        if cores is None:
            return size.GPU_POPULATION
        population = size.population_for(cores * options.time_limit * size.STEPS_A_CORE_SECOND, num_customers)
        return math.ceil(cores) * math.ceil(population / math.ceil(cores))


@dataclass(frozen=True)
class OwnMethod(Method):
    """A user's algorithm, or `hga` with their operators. It sees the instance's own sizes, without padding."""

    adapter: Adapter

    @property
    def settings(self) -> list[str]:
        return names_of("hga") if isinstance(self.adapter.own, Hga) else []

    @property
    def digest(self) -> str:
        return self.adapter.digest

    def needs(self, instance: Instance) -> Shape:
        return self.adapter.shape

    def setup(self, shape: Shape, num_customers: int, cores: float | None = 1) -> Setup:
        own, adapter = self.adapter.own, replace(self.adapter, most_evaluations=self.options.evaluations)
        if isinstance(own, Hga):
            return self._limited(adapter, 1, own.population or hga.POPULATION, hga.GENERATIONS)
        return self._limited(adapter, 1, 1, OWN_GENERATIONS)


class Methods:
    """Those of one solve or study, in which a user's code is traced once for each size."""

    def __init__(self, given: Mapping[str, Any] | None = None) -> None:
        self._given, self._traced = given or {}, dict[object, Any]()
        self.digests: dict[str, str] = {}  # by which a folder tells whether an algorithm has changed

    def method_for(self, options: Options, instance: Instance) -> Method:
        """Raises `RefusedError` if the algorithm lacks a rule that the instance has."""
        own = algorithm_named(options.algorithm, self._given)
        kind = own.kind if isinstance(own, Bundled) else options.algorithm if own is None else None
        options = _with_those_of(own, options) if isinstance(own, Bundled) else options
        if kind == "hga" and (refusal := hga.refusal(instance, options.best_effort)):
            raise RefusedError(f"algorithm: {refusal}")
        if isinstance(own, Bundled):
            self.digests[options.algorithm] = repr(own)
        if not instance.customers or (kind and not (own and own.operators)):
            return HgaMethod(options) if kind == "hga" else MemeticMethod(options)
        sizes = Sizes.of([instance])
        if (key := (options.algorithm, options.population, sizes)) not in self._traced:
            with located(f"algorithm {options.algorithm}"):
                self._traced[key] = _traced(own, options, instance, sizes)
            self.digests[f"{options.algorithm}, for {digest_of([repr(key)])}"] = self._traced[key].digest
        if isinstance(own, BundledMemetic):
            return MemeticMethod(options, self._traced[key])
        _require_options_for(own, options)
        return OwnMethod(options, self._traced[key])


def _with_those_of(own: Bundled, options: Options) -> Options:
    """What was given to `solve` comes first."""
    unset = {name: value for name, value in own.options.items() if getattr(options, name) is None}
    if options.has_limit:
        unset.pop("generations", None)
    return options.model_copy(update=unset | {"settings": ReadOnly({**own.settings, **options.settings})})


def _traced(own: Any, options: Options, instance: Instance, sizes: Sizes) -> Operators | Adapter:
    if isinstance(own, BundledMemetic):
        return own.traced_operators(sizes)
    problem = problem_of(instance, sizes)
    if not isinstance(own, Hga):
        return Adapter.of(own, problem)
    adapter = Adapter.of(replace(own, population=options.population, settings={}), problem)
    for name in malformed_by(own, problem):
        raise InputError(
            f"{name}: gives genes that are no chromosome; keep each segment a permutation of its positions"
        )
    return adapter


def _require_options_for(own: Any, options: Options) -> None:
    for name in ("best_effort", *["population"] * (not isinstance(own, Hga))):
        if getattr(options, name):
            raise InputError(f"{name}: can't be handed to the algorithm {options.algorithm}; leave it out")
    if options.seed + options.seeds - 1 > _MOST_OWN_SEED:
        raise InputError(f"seed: is too large for the algorithm {options.algorithm}; keep all within {_MOST_OWN_SEED}")

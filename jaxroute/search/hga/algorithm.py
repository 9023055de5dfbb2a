"""`hga` as the runner sees it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan
from jaxroute.search.hga.chromosome import bounds, imitate, random_chromosome, segments_of
from jaxroute.search.hga.evolution import NUM_OPERATORS, Settings, State, evolve, unpriced
from jaxroute.search.hga.reading import draft_reader
from jaxroute.search.kernel import Rng, row
from jaxroute.search.problem.arrays import Problem
from jaxroute.search.problem.drafts import Draft
from jaxroute.search.problem.encoding import Encoding
from jaxroute.search.problem.needs import most_calls, needs_of
from jaxroute.search.problem.shape import Shape, fleet_of, size_class
from jaxroute.search.problem.units import HOP
from jaxroute.search.protocol import Best, Compiler, Islands, Moment

# The paper publishes none of these. For a given time, a small population does far better than one of 100.
POPULATION = 24
GENERATIONS = 5000
GENERATION_GAP = 0.9


def needs(instance: Instance) -> Shape:
    """The shape without padding. A chromosome keeps the pickups apart, and has no visits."""
    own = needs_of(instance)
    vans, trucks = (max(1, len(fleet_of(instance, role))) for role in ("delivery", "pickup"))
    calls = most_calls(instance, own.features)
    return replace(own, visits=0, types=vans, truck_types=trucks if own.features.pickups else 1, pickup_stops=calls)


def padded(needs: Shape) -> Shape:
    """Less coarsely than for `memetic`, as a chromosome's decoding takes as long as its padding."""
    customers = size_class(needs.customers, 32, 2) if needs.customers <= 128 else size_class(needs.customers, 128, 1.25)
    has_pickups = needs.features.pickups
    return replace(
        needs,
        customers=customers,
        suppliers=size_class(needs.suppliers, 16) * has_pickups,
        offers=size_class(needs.offers, 8, 1.5) if has_pickups else 1,
        pickup_stops=size_class(needs.pickup_stops, 8, 1.5) * has_pickups,
        doors=size_class(needs.doors, 4) if needs.doors > 1 else 1,
        routes=min(customers, size_class(needs.routes, 16, 1.5)),
        stops=customers,
    )


@dataclass(frozen=True)
class HybridGenetic:
    """A run is one island, which holds the whole population."""

    shape: Shape
    population: int = POPULATION
    meetings: int = 0
    parts: int = 1
    may_unroll: bool = True

    @property
    def evaluations(self) -> int:
        return NUM_OPERATORS * self.population

    def least_generations(self, encoding: Encoding, initial: Plan | None) -> int:
        return 1

    def settings(self, encoding: Encoding) -> Settings:
        problem = encoding.problem
        driving = 4 * encoding.geometry.reach_km * np.max(problem.fleet.distance_cost)
        route = 100 * HOP + driving + np.max(problem.fleet.fixed_cost) + np.max(problem.trucks.fixed_cost)
        mean_load = max(1, np.sum(problem.nodes.load) / problem.terms.num_customers)
        prices = [1 - GENERATION_GAP, route / mean_load, 10 * HOP / encoding.units.hop_ticks, 4 * route]
        return Settings(segments_of(encoding), *np.float32(prices))  # type: ignore[misc, arg-type]

    def start(self, encoding: Encoding, initial: Plan | None) -> tuple[np.ndarray, np.bool_]:
        """The initial plan's chromosome, and whether there is one."""
        genes = np.arange(bounds(self.shape)[-1], dtype=np.int32)
        if initial is not None:
            genes = imitate(encoding, segments_of(encoding), genes, initial)
        return genes, np.bool_(initial is not None)

    def init(
        self, problem: Problem, settings: Settings, start: tuple[Array, Array], key: Array, island: Array
    ) -> State:
        (imitation, has_initial), rng, places = start, Rng(~key), jnp.arange(self.population)
        genes = jax.vmap(lambda place: random_chromosome(self.shape, settings.segments, rng.fork(place)))(places)
        genes = jnp.where(has_initial & (places[:, None] == 0), imitation, genes)
        # Unpriced so far: the first crossover, of each individual with itself, prices them.
        population = jax.vmap(partial(unpriced, self.shape))(genes)
        return State(key, population, population, Best.none_yet(genes[0]))

    def step(self, problem: Problem, settings: Settings, state: State, moment: Moment) -> State:
        return evolve(self.shape, problem, settings, state, moment.generation)

    def meet(self, problem: Problem, settings: Settings, islands: Islands, moment: Moment) -> Callable[[Array], State]:
        """Islands keep to themselves."""
        return partial(row, islands.states)

    def reader(self, encoding: Encoding, compiler: Compiler) -> Callable[[np.ndarray], Draft]:
        return draft_reader(encoding, compiler)

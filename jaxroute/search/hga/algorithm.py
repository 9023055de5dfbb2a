"""`hga` as the runner sees it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan
from jaxroute.model.working_day import rules_of_the_day
from jaxroute.search.hga.chromosome import bounds, imitate, random_chromosome, segments_of
from jaxroute.search.hga.evolution import CHANGES, Settings, State, evolve, unpriced
from jaxroute.search.hga.reading import draft_reader
from jaxroute.search.kernel import Rng
from jaxroute.search.problem.arrays import Problem
from jaxroute.search.problem.drafts import Draft
from jaxroute.search.problem.encoding import Encoding
from jaxroute.search.problem.needs import most_calls, needs_of
from jaxroute.search.problem.shape import Shape, fleet_of, size_class
from jaxroute.search.problem.units import HOP
from jaxroute.search.protocol import Algorithm, Best, Compiler, Moment
from jaxroute.search.tunables import NO_SETTINGS, SETTINGS, names_of, tuned

# The paper publishes none of these. For a given time, a small population does far better than one of 100.
POPULATION = 24
GENERATIONS = 5000
_VECTOR = 16  # numbers that a CPU takes at once, at most


def refusal(instance: Instance, best_effort: bool = False) -> str | None:
    """Names the rules that a chromosome can't express, if the instance has any."""
    paths = ", ".join(["best_effort"] * best_effort + list(rules_of_the_day(instance).values()))
    return f"hga is the paper's, and has no rule for {paths}; use memetic, or remove that" if paths else None


def needs(instance: Instance) -> Shape:
    """The shape without padding. A chromosome keeps the pickups apart, and has no visits."""
    own = needs_of(instance)
    vans, trucks = (max(1, len(fleet_of(instance, role))) for role in ("delivery", "pickup"))
    calls = most_calls(instance, own.features)
    return replace(own, visits=0, types=vans, truck_types=trucks if own.features.pickups else 1, pickup_stops=calls)


def padded(needs: Shape) -> Shape:
    """Less coarsely than for `memetic`, as a chromosome's decoding takes as long as its padding."""
    customers = _VECTOR * size_class(math.ceil(needs.customers / _VECTOR), 2, 1.15)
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
class HybridGenetic(Algorithm):
    """A run is one island, which holds the whole population."""

    shape: Shape
    population: int = POPULATION
    may_unroll = True

    @property
    def evaluations(self) -> int:
        return CHANGES * self.population

    def settings(self, encoding: Encoding, chosen: Mapping[str, float] = NO_SETTINGS) -> Settings:
        problem = encoding.problem
        driving = 4 * encoding.geometry.reach_km * np.max(problem.fleet.distance_cost)
        route = 100 * HOP + driving + np.max(problem.fleet.fixed_cost) + np.max(problem.trucks.fixed_cost)
        mean_load = max(1, np.sum(problem.nodes.load) / problem.terms.num_customers)
        prices = [route / mean_load, 10 * HOP / encoding.units.hop_ticks, 4 * route]
        defaults = {SETTINGS[name].field: np.float32(SETTINGS[name].default) for name in names_of("hga")}
        return tuned(Settings(segments_of(encoding), *np.float32(prices), **defaults), "hga", chosen)  # type: ignore[misc, arg-type]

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
        # Each is priced in place of its first change.
        population = jax.vmap(partial(unpriced, self.shape))(genes)
        return State(key, population, population, Best.none_yet(genes[0]))

    def step(self, problem: Problem, settings: Settings, state: State, moment: Moment) -> State:
        return evolve(self.shape, problem, settings, state, moment.generation)

    def reader(self, encoding: Encoding, compiler: Compiler) -> Callable[[np.ndarray], Draft]:
        return draft_reader(encoding, compiler)

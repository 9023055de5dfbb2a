"""Between generations, the individuals of a run either compete, or share out the work on one plan."""

from collections.abc import Callable
from functools import partial

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NOBODY, Rng, at, order_by, row, when
from jaxroute.search.memetic.chain.state import State
from jaxroute.search.memetic.population.decomposition import in_region, united
from jaxroute.search.memetic.population.selection import is_replaced, offspring, select
from jaxroute.search.memetic.settings import Settings
from jaxroute.search.memetic.setup.tuning import LEAST_SHARE
from jaxroute.search.problem.arrays import Problem
from jaxroute.search.problem.shape import Shape
from jaxroute.search.protocol import Islands, Moment


def meet(
    shape: Shape, problem: Problem, settings: Settings, islands: Islands, moment: Moment
) -> Callable[[Array], State]:
    """Each island's new state, by its number. A run is left alone while any of its plans is unfinished."""
    states, is_ready = islands.states, _are_finished(islands)
    is_spare = jnp.arange(islands.room) >= islands.size
    by_objective = order_by(is_spare, at(states.objective, islands.everyone))
    selection = select(settings.meeting, islands, by_objective, moment)
    breed = partial(offspring, shape, problem, settings.meeting, islands, selection, moment)
    is_shared = islands.size <= settings.meeting.most_sharing

    def after_competing(island: Array) -> State:
        return when(is_ready & ~is_shared & is_replaced(selection, island), breed, row(states, island))

    if shape.nodes < 2 * LEAST_SHARE or shape.features.synchronised:  # never shared, which spares compiling the rest
        return after_competing
    solution, heat = united(shape, problem, islands, by_objective), at(states.heat, by_objective[0])

    def share(island: Array, own: State) -> State:
        rng = Rng(Rng(~at(states.key, 0)).bits(moment.generation))
        whole = own._replace(solution=solution, heat=heat, proxies=jnp.arange(shape.nodes))
        divide = partial(in_region, shape, problem, settings, islands, rng, island)
        return when(moment.progress < settings.meeting.decomposition_ends, divide, whole)

    return lambda island: when(is_ready & is_shared, partial(share, island), after_competing(island))


def _are_finished(islands: Islands) -> Array:
    states = islands.states
    best, cursor, repair_queue = row(
        (states.best._replace(genes=None), states.cursor, states.repair_queue), islands.everyone
    )
    return jnp.all(best.is_found & (cursor >= jnp.sum(repair_queue != NOBODY, axis=1)))

"""What each dock needs of each commodity, and what its pickups bring. A need is a dock and a commodity."""

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxroute.search.kernel import NOBODY, Rng, argmin, at, first, put, repeat_while, row, sum_of_rows, sums_before
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution.arrays import Solution, Tallies
from jaxroute.search.memetic.solution.subproblem import LEAST_EMPTY
from jaxroute.search.problem.geometry import NEAREST_DOCKS
from jaxroute.search.problem.neighbours import NEAREST
from jaxroute.search.problem.pricing import FAR, site_of, trips
from jaxroute.search.problem.shape import Shape

_SHORT, _AMPLE, _EVEN = range(3)  # the kinds of need, which take turns in bringing a route
_KINDS = 3
_OTHER_KIND, _OTHER_RANK, _FARTHEST = 1 << 28, 1 << 24, 1 << 23  # digits of a visit's key


def by_dock(shape: Shape, by_door: Array | None) -> Array:
    """[D, C] from the load that passes each door."""
    assert by_door is not None
    return sum_of_rows(by_door.reshape(shape.docks, -1, shape.commodities).swapaxes(0, 1))


def shortfall(shape: Shape, tallies: Tallies) -> Array:
    """[D, C] What is yet to be collected; negative where too much is."""
    return by_dock(shape, tallies.flow) - by_dock(shape, tallies.inflow)


def km_to(context: Context, centre: Array, sites: Array) -> Array:
    """From a node to some sites."""
    cells = site_of(context.shape, context.problem, centre) * context.shape.sites + sites
    return jnp.minimum(at(context.problem.roads.distance, cells), FAR)


def commodities_due(context: Context, solution: Solution, rng: Rng) -> Array:
    """[C] Those that are out of balance, as many as have their trucks fit in one subproblem, and at least one."""
    shape, tallies = context.shape, solution.dock_state.tallies
    is_off = jnp.any(shortfall(shape, tallies) != 0, axis=0)
    trucks = is_off * sum_of_rows(trips(by_dock(shape, tallies.inflow), context.settings.truck_load))
    fits = jnp.sum(trucks) <= shape.routes - LEAST_EMPTY
    return is_off & (fits | context.problem.terms.mixed | (jnp.arange(is_off.size) == rng.among(is_off)))


def visits_to_rebalance(
    context: Context, solution: Solution, is_due: Array, centre: Array, is_at_hand: Array, rng: Rng
) -> Array:
    """[NEAREST] A visit of each truck that can best restore the balance of the commodities that are due.

    Docks that are short, those that get too much, and the rest take turns. Within each, visits to shared suppliers
    come first, since moving goods there is free; and then those near the `centre`.
    """
    shape, problem, offset = context.shape, context.problem, context.problem.terms.num_customers
    nodes, route_id, amount, is_at_hand = jax.tree.map(
        lambda column: lax.dynamic_slice_in_dim(column, offset, shape.visits, allow_negative_indices=False),
        (problem.nodes, solution.stops.route_id, solution.stock.amount, is_at_hand),
    )
    dock, vehicle, load = row((solution.routes.start, solution.routes.vehicle, solution.routes.load), route_id)
    short = at(shortfall(shape, solution.dock_state.tallies).reshape(-1), dock * shape.commodities + nodes.commodity)
    kind = jnp.where(short < 0, _AMPLE, jnp.where(short > 0, _SHORT, _EVEN))
    rank = (amount == nodes.load) + 2 * ((load >= at(problem.fleet.capacity, vehicle)) & (kind == _SHORT))
    apart = km_to(context, centre, nodes.site) * context.settings.km_grains * rng.uniform(jnp.arange(shape.visits))
    key = rank * _OTHER_RANK + jnp.minimum(apart, _FARTHEST).astype(jnp.int32)
    is_open = (route_id != NOBODY) & is_at_hand & at(is_due, nodes.commodity)
    most = shape.routes - LEAST_EMPTY

    def take_next(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        taken, is_open, turn = state
        visit = argmin(jnp.where(is_open, key + _OTHER_KIND * (kind != turn % _KINDS), _KINDS * _OTHER_KIND))
        return put(taken, turn, offset + visit), is_open & (route_id != at(route_id, visit)), turn + 1

    start = jnp.full(NEAREST, NOBODY), is_open, jnp.int32(0)
    return repeat_while(lambda state: jnp.any(state[1]) & (state[2] < most), take_next, start, most)[0]


def docks_in_need(is_short: Array, otherwise: Array) -> Array:
    """[NEAREST_DOCKS] Those that are short, over and over; or else the others given."""
    count, turns = jnp.sum(is_short), jnp.arange(NEAREST_DOCKS)
    docks = first(is_short & (sums_before(is_short) == (turns % jnp.maximum(count, 1))[:, None]))
    return jnp.where(count > 0, docks, otherwise)

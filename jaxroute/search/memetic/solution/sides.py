"""A step works on the deliveries or on the pickups. The same rules price both, each by its own terms."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import choose
from jaxroute.search.memetic.settings import Context

# A supplier's hours are a rule and have no price, and a truck leaves when it suits it.
_PICKUP_TERMS = {"waits": True, "hard": True, "flexible": True, "joint": False, "early_cost": 0, "total_load": 0}


def on_side(context: Context, is_pickup: Array) -> Context:
    """The context for one side: only its vehicles are available, and docks have its hours and its doors."""
    shape, problem, settings = context[:3]
    if not shape.features.two_sides:
        return context
    docks, fleet = problem.docks, problem.fleet

    def changed(table: Any, **columns: Any) -> Any:
        return choose(is_pickup, table._replace(**columns), table)

    doors = jnp.where(problem.terms.mixed, docks.inbound_doors, 1)  # or else a door is its commodity's, not a truck's
    at_door = (docks.unload_time, problem.terms.door_handling) if shape.features.synchronised else (0, 0)
    problem = problem._replace(
        terms=changed(problem.terms, door_handling=at_door[1], **_PICKUP_TERMS),
        docks=changed(docks, closes=docks.unload_by, load_time=at_door[0], outbound_doors=doors),
        fleet=fleet._replace(available=fleet.available * (fleet.is_pickup == is_pickup)),
    )
    settings = changed(settings, mean_removed=settings.pickups.mean_removed)
    return context._replace(problem=problem, settings=settings, is_pickup=is_pickup)


def nodes_of_side(context: Context) -> tuple[Array, Array]:
    """The first node of the step's side, and how many it has."""
    terms = context.problem.terms
    visits, customers = (
        (terms.num_customers, terms.num_nodes - terms.num_customers),
        (jnp.int32(0), terms.num_customers),
    )
    return choose(context.is_pickup, visits, customers)


def is_visit(context: Context, node: Array) -> Array:
    """Whether it is a supplier's, and not a customer."""
    return node >= context.problem.terms.num_customers

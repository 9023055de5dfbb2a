"""A whole plan: its pickups, then its deliveries, then what joins them."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import jax
import jax.numpy as jnp

from jaxroute.search.batch.lanes import kernel
from jaxroute.search.batch.pricing.consignments import mismatches, onward_of
from jaxroute.search.batch.pricing.deliveries import Supplied, outbound_of
from jaxroute.search.batch.pricing.docks import door_breaches, forklifts
from jaxroute.search.batch.pricing.driving import count, with_more
from jaxroute.search.batch.pricing.pauses import beyond
from jaxroute.search.batch.pricing.pickups import inbound_of
from jaxroute.search.batch.pricing.routes import Routes, as_routes, is_well_formed, rows_in_use
from jaxroute.search.batch.problem import Problem, require_one
from jaxroute.search.batch.score import Score, score_of
from jaxroute.search.batch.tables import Tables, exact
from jaxroute.search.kernel import NEVER, NOBODY, excess
from jaxroute.search.runtime.programs.compiler import usual_numbers


def price(problem: Problem, routes: Routes) -> Score:
    """What any plan costs and breaks, under every rule."""
    require_one(problem)
    return _price(problem.tables, as_routes(routes, problem.sizes.plan))


@contextmanager
def _wide_numbers() -> Iterator[None]:
    """The model's tolerance is a millionth of a minute, which a float32 can't resolve in a day."""
    with usual_numbers(), jax.enable_x64(True):
        yield


@partial(kernel, numbers=_wide_numbers)
def _price(tables: Tables, routes: Routes) -> Score:
    terms, docks, customers = exact(tables.terms), exact(tables.docks), tables.customers
    is_sound = is_well_formed(terms, tables.vehicles.break_count, routes)
    inward, between, outward = (
        is_sound * rows_in_use(own) for own in (routes.pickups, routes.trunks, routes.deliveries)
    )

    onward = onward_of(tables, terms, routes, between, outward)
    inbound = inbound_of(tables, terms, routes, inward, onward)
    unloaded = jnp.where(inbound.unloaded > -NEVER, inbound.unloaded, docks.opens)
    ready = jnp.where(terms.is_after_pickup & ~terms.has_consignments, unloaded + docks.transfer_time, docks.opens)
    outbound = outbound_of(tables, terms, routes, outward, Supplied(ready, inbound, onward))
    dock_cost, imbalance = forklifts(tables, terms, routes, outward, inbound.goods, outbound.flow)

    dock_cost += outbound.forklifts + onward.cost
    imbalance += mismatches(tables, terms, routes, onward, inbound.goods.consignments, outbound.visits)

    is_left_out = outbound.visits == 0
    used = inbound.used + outbound.used
    if routes.marks:
        used += jnp.sum(
            (routes.marks.absent_vehicles == jnp.arange(used.size)[:, None]) & (routes.marks.absent_tours != NOBODY),
            axis=1,
        )
    too_many = beyond(used, exact(tables.vehicles.available))
    breaches = with_more(
        outbound.breaches,
        customers=count(is_left_out & (customers.is_required > 0), excess(outbound.visits, 1)),
        supply=imbalance + jnp.sum(beyond(inbound.goods.given, exact(tables.suppliers.supply).ravel())),
        fleet=jnp.sum(too_many) + terms.joint_delivery * jnp.sum(excess(outbound.surplus, 0)),
        doors=door_breaches(tables, terms, routes, (inward, outward), inbound.goods),
    )
    skipped = jnp.sum(is_left_out * exact(customers.skip_cost))
    return score_of(
        (inbound.cost, dock_cost, outbound.cost + skipped), is_sound & (breaches["malformed"] == 0), breaches
    )

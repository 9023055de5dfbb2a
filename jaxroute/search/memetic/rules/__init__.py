"""The rules that a route of either side is priced by, a module for each."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import excess, sum_of_given, totals_by
from jaxroute.search.memetic.rules.access import Access
from jaxroute.search.memetic.rules.capacity import Capacity
from jaxroute.search.memetic.rules.caps import Caps
from jaxroute.search.memetic.rules.change_cost import ChangeCost
from jaxroute.search.memetic.rules.collections import CollectedSpace, Collections
from jaxroute.search.memetic.rules.commitments import Commitments
from jaxroute.search.memetic.rules.deliver_first import DeliverFirst
from jaxroute.search.memetic.rules.docking import Docking
from jaxroute.search.memetic.rules.driving import Driving, MissingRoads
from jaxroute.search.memetic.rules.fleet import Fleet, Trips
from jaxroute.search.memetic.rules.fuel import Fuel
from jaxroute.search.memetic.rules.handover import Handover
from jaxroute.search.memetic.rules.mixed_fleet import MixedFleet
from jaxroute.search.memetic.rules.pauses import Pauses
from jaxroute.search.memetic.rules.rule import Routing, Rule
from jaxroute.search.memetic.rules.space import Space
from jaxroute.search.memetic.rules.timing import Timing
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution.arrays import Charges, DockState
from jaxroute.search.memetic.solution.subproblem import Subproblem, legs_of, route_ids_of

CORE_RULES: tuple[type[Rule], ...] = (
    Driving,
    MissingRoads,
    Fuel,
    Fleet,
    Trips,
    Capacity,
    Timing,
    Handover,
    Pauses,
    Docking,
    Commitments,
)
OPTIONAL_RULES: tuple[Any, ...] = (
    Access,
    Caps,
    ChangeCost,
    CollectedSpace,
    Collections,
    DeliverFirst,
    MixedFleet,
    Space,
)


def rules_for(context: Context) -> list[Rule]:
    """The rules of the program. One that extends another takes its place."""
    features = context.shape.features
    kinds: list[Any] = [*(kind for kind in CORE_RULES if kind.applies(features)), *features.rules]
    return [kind(context) for kind in kinds if not any(kind in other.__bases__ for other in kinds)]


def charges_of(context: Context, sub: Subproblem, dock_state: DockState) -> Charges:
    """[R] The exact charges of each route."""
    routing = Routing(sub, legs_of(context, sub), dock_state)
    prices = [rule.price(routing) for rule in rules_for(context)]
    by_leg = totals_by(sub.route, _added([price.legs for price in prices]), context.shape.routes)
    zeros, least = Charges(*[jnp.zeros(context.shape.routes)] * len(by_leg)), context.settings.least_excesses
    charges = _added([by_leg, *(price.routes for price in prices), zeros])
    if context.shape.features.limits:
        charges = charges._replace(time_warp=excess(charges.time_warp, context.problem.pins.of(route_ids_of(sub)).blur))
    charges = charges._replace(
        overload=_raised(charges.overload, least.overload), time_warp=_raised(charges.time_warp, least.time_warp)
    )
    return jax.tree.map(lambda column: jnp.where(sub.routes.size > 0, column, 0), charges)


def _added(charges: list[Charges]) -> Charges:
    return Charges(*map(sum_of_given, zip(*charges)))


def _raised(excess: Array, least: Array) -> Array:
    return jnp.where(excess > 0, excess + least, 0)

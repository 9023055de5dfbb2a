"""The rules that a delivery route is priced by, a module for each, and what mends the rules that span routes."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import sum_of_given, totals_by
from jaxroute.search.memetic.bench import Bench, legs_of
from jaxroute.search.memetic.routes.access import Access
from jaxroute.search.memetic.routes.capacity import Capacity
from jaxroute.search.memetic.routes.caps import Caps
from jaxroute.search.memetic.routes.docking import Docking
from jaxroute.search.memetic.routes.driving import Driving, MissingRoads
from jaxroute.search.memetic.routes.fleet import Fleet, Trips
from jaxroute.search.memetic.routes.fuel import Fuel
from jaxroute.search.memetic.routes.rule import Rule, Scene
from jaxroute.search.memetic.routes.space import Space
from jaxroute.search.memetic.routes.timing import Timing
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution import Charges, Yard

RULES: tuple[type[Rule], ...] = (
    Driving,
    MissingRoads,
    Fuel,
    Fleet,
    Trips,
    Capacity,
    Space,
    Access,
    Caps,
    Timing,
    Docking,
)


def rules_for(context: Context) -> list[Rule]:
    return [rule(context) for rule in RULES if rule.applies(context.shape.features)]


def charges_of(context: Context, bench: Bench, yard: Yard) -> Charges:
    """[R] The exact charges of each route."""
    scene = Scene(bench, legs_of(context, bench), yard)
    prices = [rule.price(scene) for rule in rules_for(context)]
    by_leg = totals_by(bench.route, _added([price.legs for price in prices]), context.shape.routes)
    charges, least = _added([by_leg, *(price.routes for price in prices)]), context.settings.least_excesses
    charges = charges._replace(
        overload=_raised(charges.overload, least.overload), overtime=_raised(charges.overtime, least.overtime)
    )
    return jax.tree.map(lambda column: jnp.where(bench.vans.size > 0, column, 0), charges)


def _added(charges: list[Charges]) -> Charges:
    return Charges(*map(sum_of_given, zip(*charges)))


def _raised(excess: Array | None, least: Array) -> Array | None:
    return None if excess is None else jnp.where(excess > 0, excess + least, 0)

"""From an `Instance` down to the arrays of a `Problem`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jaxroute.model.commitments import commitments_of
from jaxroute.model.instance import Instance
from jaxroute.model.plan import PickupRoute
from jaxroute.search.problem.arrays import Problem
from jaxroute.search.problem.geometry import Geometry, geometry_of
from jaxroute.search.problem.needs import needs_of
from jaxroute.search.problem.nodes import node_table, offer_table
from jaxroute.search.problem.parts import Parts
from jaxroute.search.problem.pins import nodes_on, pinned
from jaxroute.search.problem.resources import dock_table, fleet_table, terms_of
from jaxroute.search.problem.roads import road_tables
from jaxroute.search.problem.shape import Shape, fleet_of, types_of, usual_roads
from jaxroute.search.problem.ties import ties_of
from jaxroute.search.problem.units import Units, units_of
from jaxroute.search.problem.visits import Offer, offers_in

# Rounding to ticks and load units blurs a hard limit by a few of them. A lenient search accepts a plan that
# meets the limit exactly; a strict one is the fallback when the checker finds that plan just over.
LENIENT, STRICT = 3, -24


@dataclass(frozen=True)
class Encoding:
    instance: Instance
    shape: Shape
    geometry: Geometry
    units: Units
    problem: Problem
    sparseness: float  # how many times farther apart hard windows put a customer's neighbours
    best_effort: bool = False

    @cached_property
    def offers(self) -> list[Offer]:
        """The instance's, with the visits that `memetic` gives each."""
        return offers_in(self.instance)

    @cached_property
    def offers_by_visit(self) -> dict[int, Offer]:
        """By the number of the visit's node."""
        visits = (offer for offer in self.offers for _ in range(offer.visits))
        return dict(enumerate(visits, len(self.instance.customers)))

    @cached_property
    def locked_pickups(self) -> dict[int, PickupRoute]:
        """Of pooled goods, by their first nodes."""
        routes = [own.route for own in commitments_of(self.instance).kept]
        pairs = zip(nodes_on(self.instance, self.offers, routes), routes) if routes else ()
        return {nodes[0]: route for nodes, route in pairs if isinstance(route, PickupRoute) and route.commodities}

    @cached_property
    def needs(self) -> Shape:
        """The shape without padding."""
        return needs_of(self.instance, self.best_effort, self.shape.features.rules)


def encode(
    instance: Instance, shape: Shape, margin: int = LENIENT, like: Encoding | None = None, best_effort: bool = False
) -> Encoding:
    """`like` is an earlier encoding, whose matrices are shared if the sites are the same."""
    is_alike = like is not None and like.shape == shape and _same_places(instance, like.instance)
    geometry = like.geometry if like is not None and is_alike else geometry_of(instance, shape)
    units = units_of(instance, geometry.hop_km, geometry.reach_km)
    offers, vehicles, trucks = offers_in(instance), types_of(instance), []
    if shape.truck_types:
        offers = [offer._replace(visits=0) for offer in offers]
        vehicles, trucks = fleet_of(instance, "delivery"), fleet_of(instance, "pickup")
    parts = Parts(instance, shape, units, margin, offers, vehicles, best_effort)
    supplies = offer_table(parts, geometry)
    nodes, forgone = node_table(parts, geometry, supplies)
    roads, sparseness = road_tables(parts, geometry, nodes)
    fleets = fleet_table(parts, vehicles, shape.types), fleet_table(parts, trucks, max(shape.truck_types, 1))
    rules = {rule.__name__: rule.arrays_for(parts, nodes) for rule in shape.features.rules}
    terms = terms_of(parts, nodes, supplies, fleets, forgone)
    problem = Problem(roads, nodes, supplies, dock_table(parts), *fleets, terms, rules)
    if shape.features.synchronised:
        problem = problem._replace(ties=ties_of(parts, problem))
    return Encoding(instance, shape, geometry, units, pinned(parts, problem), sparseness, best_effort)


def _same_places(one: Instance, other: Instance) -> bool:
    same_counts = (len(one.docks), len(one.suppliers)) == (len(other.docks), len(other.suppliers))
    is_same_roads = usual_roads(one).network == usual_roads(other).network
    return same_counts and np.array_equal(one.roads.points, other.roads.points, True) and is_same_roads

"""The tables of offers and of nodes. The nodes are the customers, and then the visits that suppliers may get."""

from typing import Any

import numpy as np

from jaxroute.model.commitments import commitments_of
from jaxroute.model.instance import Instance
from jaxroute.model.proofs.customers import obstacles
from jaxroute.model.values.fields import STAND_IN, TOLERANCE
from jaxroute.search.kernel import NEVER, NOBODY
from jaxroute.search.problem.arrays import Nodes, Offers
from jaxroute.search.problem.geometry import Geometry
from jaxroute.search.problem.parts import Parts
from jaxroute.search.problem.units import HOP, Units

_DEAREST_CHANGE = 256  # hops, on top of all that one could save at a stroke


def offer_table(parts: Parts, geometry: Geometry) -> Offers:
    """Supplies are cut down to what is needed in all."""
    instance, shape, offers, demand = parts.instance, parts.shape, parts.offers, _demand(parts)
    if instance.consignments:
        goods, supply = [0] * len(offers), demand.sum(axis=1)[[row.supplier is not None for row in instance.customers]]
    else:
        goods = [instance.commodities.index(offer.commodity) for offer in offers]
        supply = [amount for good in np.unique(goods) for amount in _supplies(parts, good, demand[:, good].sum())]
    sites, sizes = [parts.site_of(offer.supplier) for offer in offers], [offer.visits for offer in offers]
    from_docks = geometry.distance[shape.customers : shape.customers + len(instance.docks), sites]
    return Offers(
        site=parts.by_offer(sites, np.int32),
        commodity=parts.by_offer(goods, np.int32, NOBODY),
        supply=parts.by_offer(supply, np.int32),
        service=parts.by_offer(
            np.rint([(own.supplier.service + own.supplier.setup) * parts.units.ticks for own in offers])
        ),
        remoteness=parts.by_offer(np.minimum(from_docks.min(axis=0), STAND_IN)),
        first_visit=parts.by_offer(len(instance.customers) + np.cumsum(sizes) - sizes, np.int32),
        visits=parts.by_offer(sizes, np.int32),
    )


def node_table(parts: Parts, geometry: Geometry, offers: Any) -> tuple[Nodes, float]:
    """The nodes; and the skip costs of the customers who can't be served at all."""
    instance, shape, units, demand = parts.instance, parts.shape, parts.units, _demand(parts)
    rows, count, offer = (
        instance.customers,
        len(instance.customers),
        np.repeat(np.arange(offers.site.size), offers.visits),
    )

    def column(of_customers: Any, of_offers: Any, dtype: type = np.float32, fill: float = 0) -> Any:
        return parts.by_node(np.concatenate([of_customers, of_offers[offer]]), dtype, fill)

    latest, nobody = units.moments((site.latest for site in parts.sites), NEVER), np.full(count, NOBODY)
    is_hard = (instance.rules.windows == "hard") | (np.arange(latest.size) >= count)
    goods = offers.commodity[:, None] == np.arange(shape.commodities)
    skip_cost, is_required, is_lost = _skipping(parts)
    nodes = Nodes(
        number=parts.by_node(range(shape.nodes), np.int32),
        site=column(np.arange(count), offers.site, np.int32),
        offer=column(nobody, np.arange(offers.site.size), np.int32, NOBODY),
        commodity=column(nobody, offers.commodity, np.int32, NOBODY),
        demand=column(demand[:, : shape.commodities] * bool(instance.suppliers), goods, np.int32),
        load=column(demand.sum(axis=1), offers.supply, np.int32),
        stay=column(np.rint([(instance.stay_at(row) + row.setup) * units.ticks for row in rows]), offers.service),
        earliest=parts.by_node(units.moments((site.earliest for site in parts.sites), -NEVER), fill=-NEVER),
        latest=parts.by_node(np.where(is_hard, NEVER, latest), fill=NEVER),
        deadline=parts.by_node(np.where(is_hard, latest + parts.margin, NEVER), fill=NEVER),
        release=parts.by_node(units.moments((row.release for row in rows), -NEVER), fill=-NEVER),
        remoteness=column(geometry.remoteness[:count], offers.remoteness),
        skip_cost=parts.by_node(skip_cost * ~is_lost),
        is_required=parts.by_node(is_required & ~is_lost, np.int32),
    )
    return nodes, float(skip_cost[is_lost].sum())


def _demand(parts: Parts) -> np.ndarray:
    """[customers, commodities] In load units."""
    instance = parts.instance
    tonnes = np.zeros((len(instance.customers), max(parts.shape.commodities, len(instance.commodities))))
    for column, commodity in enumerate(instance.commodities):
        tonnes[:, column] = [row.planned.get(commodity, 0) for row in instance.customers]
    return np.maximum(np.rint(parts.units.weights(tonnes)), tonnes > 0)


def _supplies(parts: Parts, good: int, needed: float) -> np.ndarray:
    """The load units in each offer of a commodity, of which so many are `needed` in all."""
    commodity = parts.instance.commodities[good]
    tonnes = [offer.supplier.supply[commodity] for offer in parts.offers if offer.commodity == commodity]
    amounts = np.minimum(np.ceil(parts.units.weights(tonnes)), needed)
    if sum(tonnes) + TOLERANCE >= sum(row.planned.get(commodity, 0) for row in parts.instance.customers):
        amounts[amounts.argmax()] += max(0, needed - amounts.sum())  # rounding must not cause a shortage
    return amounts


def _skipping(parts: Parts) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each customer's skip cost, whether it has none, and whether it may be left out and can't be served at all.

    Such a one is worth nothing to the search, which would else keep trying.
    """
    instance, rows = parts.instance, parts.instance.customers
    prices = [instance.skip_price(row) for row in rows]
    optional = [row for row, price in zip(rows, prices) if price is not None or parts.best_effort]
    lost = obstacles(instance, optional) if optional else {}
    costs = np.rint([(price or 0) * parts.units.grains for price in prices])
    if (commitments := commitments_of(instance)).change_cost:  # or leaving a customer out would be a way round it
        had_tour = [price is not None and row.id in commitments.tours for row, price in zip(rows, prices)]
        costs += np.multiply(had_tour, change_price(instance, parts.units))
    return costs, np.array([price is None for price in prices], bool), np.array([row.id in lost for row in rows], bool)


def change_price(instance: Instance, units: Units) -> float:
    """In grains, for a customer on another tour. Any higher would change nothing, but drown all other costs."""
    skipping = max((instance.skip_price(row) or 0 for row in instance.customers), default=0)
    at_a_stroke = 2 * max(vehicle.fixed_cost for vehicle in instance.vehicles) + skipping
    highest = _DEAREST_CHANGE * HOP + at_a_stroke * units.grains
    return round(min(commitments_of(instance).change_cost * units.grains, highest))

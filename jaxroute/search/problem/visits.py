"""The visits that suppliers may get. Each is a node, like a customer, but the search chooses its amount.

An offer is a supplier's supply of one commodity. It has a few nodes in a row. A consignment is an offer with one.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxroute.model.instance import Instance
from jaxroute.model.records import Customer, Supplier
from jaxroute.search.problem.neighbours import NEAREST, nearest
from jaxroute.search.problem.shape import offers_of

_PART_LOADS = 1.25  # visits for each truckload, as the trucks that come are not all empty
_MOST_DOCKS_SHARING = 3
_LISTED_OFFERS, _LISTED_VISITS = 32, 6  # that compete for a node's list of neighbours
_SPARE_HANDICAP = 1.5  # a visit that is seldom made counts as this much farther away, for each spare one before it


class Offer(NamedTuple):
    supplier: Supplier
    commodity: str
    loads: int  # the visits that it is likely to need
    visits: int  # and the most that it can get
    customer: Customer | None = None  # whose consignment it is

    @property
    def tonnes(self) -> float:
        """All that there is."""
        return self.supplier.supply[self.commodity] if self.customer is None else self.customer.planned.total


def offers_in(instance: Instance) -> list[Offer]:
    """In the order of their nodes, which follow the customers'."""
    if instance.consignments:
        return [Offer(instance.index.suppliers[str(row.supplier)], "", 1, 1, row) for row in instance.consignments]
    capacities = sorted(truck.capacity for truck in instance.fleet("pickup"))
    offers = []
    for commodity in instance.commodities:
        wanted = sum(row.planned.get(commodity, 0) for row in instance.customers)
        for supplier in offers_of(instance, commodity):
            tonnes = min(supplier.supply[commodity], wanted)
            loads, most = math.ceil(tonnes / max(capacities, default=tonnes)), _most_visits(instance, tonnes)
            offers.append(Offer(supplier, commodity, *((loads, most) if instance.rules.split_pickup else (1, 1))))
    return offers


def size_of(instance: Instance) -> int:
    """What the effort of a search goes by: the customers and consignments, or the offers where those are more."""
    if instance.consignments:
        return len(instance.customers) + len(instance.consignments)
    return max(len(instance.customers), sum(len(offers_of(instance, name)) for name in instance.commodities))


def _most_visits(instance: Instance, tonnes: float) -> int:
    """If the smallest trucks go first. Those that are far smaller than the rest would only waste nodes."""
    trucks, loads = sorted(instance.fleet("pickup"), key=lambda truck: truck.capacity), 0.0
    handling = instance.handling.minutes_per_tonne
    for truck in trucks:
        in_time = truck.max_duration / handling / 2 if truck.max_duration and handling else math.inf
        each = max(min(truck.capacity, in_time), trucks[-1].capacity / _LISTED_VISITS)
        count = min(tonnes / each, math.inf if truck.count is None else truck.count)
        loads, tonnes = loads + count, max(0, tonnes - count * each)
    return math.ceil(_PART_LOADS * loads + 0.5) + min(len(instance.docks), _MOST_DOCKS_SHARING) + 1


def visit_neighbours(offers: list[Offer], distance: NDArray[np.float32], is_mixed: bool) -> NDArray[np.int32]:
    """[V, NEAREST] For each visit, itself and then visits that could share its truck, counted from the first visit.

    `distance` is between the offers.
    """
    counts, loads = (np.array([getattr(offer, name) for offer in offers]) for name in ("visits", "loads"))
    goods, firsts = np.unique([offer.commodity for offer in offers], return_inverse=True)[1], np.cumsum(counts) - counts
    apart = np.where(is_mixed | (goods == goods[:, None]), distance, np.inf).astype(np.float32)
    near = nearest(lambda rows: apart[rows], len(offers), len(offers))[0][:, :_LISTED_OFFERS]
    ranks, turns = np.arange(_LISTED_OFFERS), np.arange(_LISTED_VISITS)
    is_new = (ranks < len(offers)) & (is_mixed | (goods[near] == goods[:, None]))
    keys = (1 + ranks[:, None]) * (1 + _SPARE_HANDICAP * np.maximum(turns + 1 - loads[near][..., None], 0))
    keys = np.where(is_new[..., None] & (turns < counts[near][..., None]), keys, np.inf).reshape(len(offers), -1)
    best = np.argsort(keys, axis=1, kind="stable")[:, : NEAREST - 1]
    best = np.take_along_axis(best, np.arange(NEAREST - 1) % np.isfinite(keys).sum(axis=1, keepdims=True), axis=1)
    owner = np.repeat(np.arange(len(offers)), counts)
    own, other = np.arange(owner.size), np.take_along_axis(near, best // _LISTED_VISITS, axis=1)[owner]
    # The many visits of a large offer each list other ones.
    shift = (own - firsts[owner])[:, None] * (counts[other] > _LISTED_VISITS)
    listed = firsts[other] + (best[owner] % _LISTED_VISITS + shift) % counts[other]
    return np.column_stack([own, listed]).astype(np.int32)

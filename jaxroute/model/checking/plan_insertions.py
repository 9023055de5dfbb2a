"""What happens if a customer who is on no route is put into a plan that can only be timed as a whole."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice, product
from typing import Any, NamedTuple

from jaxroute.model.checking.insertions import Insertion
from jaxroute.model.departures import with_best_departures
from jaxroute.model.departures.breaks import with_breaks_placed
from jaxroute.model.instance import Instance
from jaxroute.model.plan import (
    DeliveryRoute,
    DeliveryStop,
    PickupRoute,
    PickupStop,
    Plan,
    TrunkLoad,
    tour_numbers,
    untimed,
)
from jaxroute.model.records import Customer, Supplier
from jaxroute.model.timetable import Trip

_STOPS_IN_ALL, _MOST_TRIES = 20_000, 40  # that are driven for all customers together; and places for one
_MOST_TIMED = 2000  # of those stops, up to which departures are chosen afresh for each try
_PLACES_A_SIDE = 4
_POOLED_SHORTFALL = " t of "  # in the words for goods that a new order would need collected too


class _Place(NamedTuple):
    where: str
    detour: float
    number: int  # in the plan's list; or its length, for a new route
    route: Any
    dock: str


class PlanInsertions:
    """Each try is a whole plan, which `judge` prices and faults. The effort is shared among so many `customers`."""

    ignores_queues = False

    def __init__(
        self, instance: Instance, plan: Plan, pickups: Sequence[Trip],
        judge: Callable[[Plan], tuple[float, Sequence[str]]], customers: int,
    ) -> None:  # fmt: skip
        self._instance, self._plan, self._judge = instance, plan, judge
        self._trucks = {name: trip for trip in pickups for names in trip.consignments for name in names}
        effort = customers * len(instance.sites)
        self._tries, self._is_timed = min(max(1, _STOPS_IN_ALL // effort), _MOST_TRIES), effort <= _MOST_TIMED
        self._cost, self._breaches = judge(self._timed(plan))
        self._free_tour = 1 + max([*tour_numbers(plan), *(own.tour for own in plan.off_road)], default=0)

    def of(self, customer: Customer) -> list[Insertion]:
        tries = []
        for where, plan in islice(self._plans(customer), self._tries):
            cost, breaches = self._judge(self._timed(plan))
            new = [words for words in breaches if words not in self._breaches and not self._is_for_pickups(words)]
            tries.append(Insertion(where, cost - self._cost + (self._instance.skip_price(customer) or 0), new))
        return tries

    def _is_for_pickups(self, words: str) -> bool:
        return not self._instance.consignments and words.startswith("dock ") and _POOLED_SHORTFALL in words

    def _timed(self, plan: Plan) -> Plan:
        if self._is_timed:
            return with_best_departures(self._instance, plan)
        at_once = tuple(map(untimed, plan.deliveries))
        return with_breaks_placed(self._instance, plan.model_copy(update={"deliveries": at_once}))

    def _plans(self, customer: Customer) -> Iterator[tuple[str, Plan]]:
        """Those with the shortest detours first."""
        plan, vans = self._plan, self._places("delivery", customer, DeliveryStop(customer=customer.id))
        if customer.supplier is None or customer.id in self._trucks:
            yield from ((van.where, _with(plan, deliveries=van)) for van in vans)
            return
        stop = PickupStop(supplier=customer.supplier, customer=customer.id)
        trucks = self._places("pickup", self._instance.index.suppliers[customer.supplier], stop)
        for truck, van in sorted(product(trucks, vans), key=lambda pair: pair[0].detour + pair[1].detour):
            are_new = (truck.number, van.number) == (len(plan.pickups), len(plan.deliveries))
            if are_new and (truck.dock, truck.route.vehicle) == (van.dock, van.route.vehicle):
                truck, van = (
                    own._replace(route=own.route.model_copy(update={"tour": self._free_tour})) for own in (truck, van)
                )
            where, changed = f"{truck.where} and then {van.where}", _with(plan, pickups=truck, deliveries=van)
            if truck.dock == van.dock:
                yield where, changed
            for trunk in self._instance.trunks:
                if (trunk.start, trunk.end) == (truck.dock, van.dock):
                    loads = *plan.trunks, TrunkLoad(trunk=trunk.id, customers=(customer.id,))
                    yield f"{where}, by trunk {trunk.id}", changed.model_copy(update={"trunks": loads})

    def _places(self, role: str, site: Customer | Supplier, stop: Any) -> list[_Place]:
        """A few in the routes of one side, and a new route for each type of vehicle."""
        instance, is_pickup = self._instance, role == "pickup"
        routes: Sequence[Any] = self._plan.pickups if is_pickup else self._plan.deliveries
        docks = [route.dock if is_pickup else route.start for route in routes]
        own_dock, position, found = getattr(site, "dock", None), instance.index.position, []

        def detour(origin: str, destination: str) -> float:
            there, onward, direct = instance.roads.distance(
                [position[name] for name in (origin, site.id, origin)],
                [position[name] for name in (site.id, destination, destination)],
            ).tolist()
            return there + onward - min(direct, there + onward)

        for number, (route, dock) in enumerate(zip(routes, docks)):
            vehicle = instance.index.vehicles[route.vehicle]
            if vehicle.may_visit(site) and own_dock in (None, dock) and not (route.begun or route.locked):
                path = [dock, *(own.supplier if is_pickup else own.customer for own in route.stops), dock]
                gap = min(range(len(path) - 1), key=lambda gap: detour(*path[gap : gap + 2]))
                longer = route.model_copy(update={"stops": (*route.stops[:gap], stop, *route.stops[gap:])})
                where = f"in {role} {number + 1} after {path[gap]}"
                found.append(_Place(where, detour(*path[gap : gap + 2]), number, longer, dock))
        found = sorted(found, key=lambda place: place.detour)[:_PLACES_A_SIDE]
        users = Counter(zip(docks, (route.door for route in routes)))
        for vehicle in (vehicle for vehicle in instance.fleet(role) if vehicle.may_visit(site)):
            dock = vehicle.dock or own_dock or min(instance.index.docks, key=lambda name: detour(name, name))
            doors = getattr(instance.index.docks[dock], "inbound_doors" if is_pickup else "outbound_doors")
            door = min(range(1, doors + 1), key=lambda door: users[dock, door])
            given: dict[str, Any] = {"vehicle": vehicle.id, "door": door, "stops": (stop,)}
            alone = PickupRoute(dock=dock, **given) if is_pickup else DeliveryRoute(start=dock, end=dock, **given)
            found.append(_Place(f"alone in a further {vehicle.id}", detour(dock, dock), len(routes), alone, dock))
        return found


def _with(plan: Plan, **places: _Place) -> Plan:
    def changed(routes: tuple[Any, ...], place: _Place) -> tuple[Any, ...]:
        return *routes[: place.number], place.route, *routes[place.number + 1 :]

    return plan.model_copy(update={table: changed(getattr(plan, table), place) for table, place in places.items()})

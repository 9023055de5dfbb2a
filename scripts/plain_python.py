"""hga's decoding and pricing in plain Python, as a baseline for speed. It has the features of fan2023 only."""

import math
from collections import Counter, defaultdict

import jaxroute as jr
from jaxroute.search.hga.deliveries import WELL_FILLED
from jaxroute.search.problem.units import cost_per_km


class PlainDecoder:
    def __init__(self, instance: jr.Instance) -> None:
        self.instance = instance
        self.km = {a.id: {b.id: math.dist((a.x, a.y), (b.x, b.y)) for b in instance.sites} for a in instance.sites}
        self.routes = [vehicle for vehicle in instance.vehicles if vehicle.role == "delivery"]
        self.truck = next(vehicle for vehicle in instance.vehicles if vehicle.role == "pickup")
        self.rates = {vehicle.id: cost_per_km(instance, vehicle) for vehicle in instance.vehicles}
        self.offers = [(name, row) for name in instance.commodities for row in instance.suppliers if name in row.supply]

    def cost(self, suppliers: list[int], doors: list[int], customers: list[int]) -> float:
        """The three segments, each a permutation from 0."""
        instance, docks = self.instance, self.instance.docks
        goods = [(dock, name) for dock in docks for name in instance.commodities]
        inbound_genes = {(dock.id, name): gene for (dock, name), gene in zip(goods, doors)}
        routes = [
            (*route, gene, docks[gene % len(docks)]) for route, gene in zip(self._cut(customers), doors[len(goods) :])
        ]
        cost, flows = 0.0, defaultdict(float)
        for number, (van, stops, gene, dock) in enumerate(routes):
            end = next(other[3] for other in routes[number + 1 :] + routes if other[0] is van)
            cost += self._delivery(van, dock.id, stops, end.id)
            door = sum(other[3] is dock and other[2] < gene for other in routes) % dock.outbound_doors
            for customer in stops:
                for name, tonnes in customer.demand.items():
                    flows[dock.id, name, door] += tonnes
        needs = Counter()
        for (dock, name, _), tonnes in flows.items():
            needs[dock, name] += tonnes
        for (dock_id, name, door), tonnes in flows.items():
            dock = instance.index.docks[dock_id]
            rank = sum(key[0] == dock_id and inbound_genes[key] < inbound_genes[dock_id, name] for key in needs)
            metres = dock.width + dock.door_spacing * abs(rank % dock.inbound_doors - door)
            trips = math.ceil(tonnes / instance.handling.forklift_capacity - 1e-9)
            cost += trips * (instance.costs.forklift_trip + instance.costs.forklift_metre * metres)
        jobs = sorted(needs, key=lambda key: (inbound_genes[key] % len(docks), inbound_genes[key]))
        return cost + self._pickups(suppliers, [(*job, needs[job]) for job in jobs])

    def _cut(self, order: list[int]) -> list[tuple]:
        waiting, routes = [self.instance.customers[number] for number in order], []
        while waiting:
            options = []
            for van in self.routes:
                load = size = 0
                while size < len(waiting) and load + waiting[size].demand.total <= van.capacity + 1e-9:
                    load, size = load + waiting[size].demand.total, size + 1
                fill = round(load / van.capacity, 9)
                options.append(((size if fill >= WELL_FILLED else 0, fill), size, van))
            _, size, van = max(options, key=lambda option: option[0])
            routes.append((van, waiting[:size]))
            waiting = waiting[size:]
        return routes

    def _delivery(self, van: object, start: str, stops: list, end: str) -> float:
        early = self.instance.early_price
        late = self.instance.costs.late
        handling = self.instance.handling.minutes_per_tonne
        cost, km, clock, here = van.fixed_cost, 0.0, 0.0, start
        for customer in stops:
            leg, here = self.km[here][customer.id], customer.id
            km, clock = km + leg, clock + 60 * leg / van.speed
            cost += early * max(0, customer.earliest - clock) + late * max(0, clock - customer.latest)
            clock += handling * customer.demand.total
        return cost + self.rates[van.id] * (km + self.km[here][end])

    def _pickups(self, order: list[int], jobs: list[tuple[str, str, float]]) -> float:
        left, cost = {offer: self.offers[offer][1].supply[self.offers[offer][0]] for offer in order}, 0.0
        for dock, name, short in jobs:
            while short > 1e-9:
                km, here, room = 0.0, dock, self.truck.capacity
                for offer in order:
                    if self.offers[offer][0] == name and (amount := min(left[offer], short, room)) > 1e-9:
                        left[offer], short, room = left[offer] - amount, short - amount, room - amount
                        km, here = km + self.km[here][self.offers[offer][1].id], self.offers[offer][1].id
                cost += self.truck.fixed_cost + self.rates[self.truck.id] * (km + self.km[here][dock])
        return cost

"""Pallets and other kinds of space must fit too. What doesn't counts as overload, by the size of a typical order."""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxroute.model.instance import Instance
from jaxroute.search.kernel import add, at, excess, sum_of_rows, times
from jaxroute.search.memetic.rules.rule import Insertion, Notes, Price, Routing, Rule
from jaxroute.search.memetic.solution.arrays import Charges, Routes
from jaxroute.search.problem.arrays import Nodes
from jaxroute.search.problem.parts import Parts
from jaxroute.search.problem.units import MOST_LOAD, whole_units


class _Arrays(NamedTuple):
    taken: Array  # [N, kinds]
    room: Array  # [K, kinds]
    loads: Array  # [kinds] the overload that a unit of each counts as


class Space(Rule):
    """Its notes are [R, kinds] the space that each route takes."""

    @staticmethod
    def is_needed(instance: Instance) -> bool:
        return any(kind in vehicle.space for vehicle in instance.vehicles for kind in instance.kinds_of_space)

    @staticmethod
    def arrays_for(parts: Parts, nodes: Nodes) -> _Arrays:
        customers, shape = parts.instance.customers, parts.shape
        taken = np.zeros((shape.nodes, shape.spaces), np.int32)
        room = np.full((shape.types, shape.spaces), MOST_LOAD, np.int32)
        for column, kind in enumerate(parts.instance.kinds_of_space):
            given = np.array([row.space.get(kind, 0) for row in customers])
            scale = whole_units(given.sum())
            amounts = np.round(given * scale, 3)
            limits = np.round(
                [min(vehicle.space.get(kind, math.inf) * scale, MOST_LOAD) for vehicle in parts.vehicles], 3
            )
            slack = 0 if np.array_equal(amounts, np.rint(amounts)) else parts.margin
            taken[: amounts.size, column] = np.maximum(np.rint(amounts), given > 0)
            room[: limits.size, column] = np.clip(np.floor(limits) + slack * (limits >= 1), 0, MOST_LOAD)
        loads = max(np.sum(nodes.load[: len(customers)]), len(customers)) / np.maximum(taken.sum(axis=0), 1)
        return _Arrays(taken, room, loads.astype(np.float32))  # type: ignore[arg-type]

    def _overload(self, taken: Array, room: Array) -> Array:
        loads = jnp.ceil(excess(taken, room) * self.arrays.loads)
        return sum_of_rows(jnp.moveaxis(loads, -1, 0))

    def price(self, routing: Routing) -> Price:
        room = at(self.arrays.room, routing.sub.routes.vehicle)
        return Price(routes=Charges(overload=self._overload(self.prepare(routing).routes, room)))

    def prepare(self, routing: Routing) -> Notes:
        return Notes(routes=self.totals_of(self.arrays.taken, routing.sub))

    def estimate_by_route(self, noted: Array, routes: Routes, customer: Nodes) -> Array:
        room = jnp.maximum(at(self.arrays.room, routes.vehicle), noted)
        return times(
            self._overload(noted + at(self.arrays.taken, customer.number), room), self.prices.penalties.overload
        )

    def insert(self, notes: Notes, leg: object, routes: Routes, insertion: Insertion) -> Notes:
        return Notes(routes=add(notes.routes, insertion.route, at(self.arrays.taken, insertion.detour.customer.number)))

    def estimate_by_type(self, noted: Array, routes: Routes) -> Array:
        return times(self._overload(noted[:, None], self.arrays.room), self.prices.penalties.overload)

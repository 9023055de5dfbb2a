"""A customer takes only vehicles with its skills, and perhaps only from a dock of its own."""

from jax import Array

from jaxroute.search.kernel import NOBODY, add, at, times
from jaxroute.search.memetic.routes.rule import Insertion, Notes, Price, Rule, Scene
from jaxroute.search.memetic.solution import Charges, Vans
from jaxroute.search.problem.arrays import Customers
from jaxroute.search.problem.shape import Features


class Access(Rule):
    """In a mixed fleet its notes are [R, K] how many of a route's customers each type may not visit."""

    @staticmethod
    def applies(features: Features) -> bool:
        return features.restricted

    def _breaches(self, barred: Array, own_dock: Array, start: Array) -> Array:
        return barred + ((own_dock != NOBODY) & (own_dock != start))

    def price(self, scene: Scene) -> Price:
        customers, bench = self.problem.customers, scene.bench
        vehicle, start = (at(column, bench.route) for column in (bench.vans.vehicle, bench.vans.start))
        barred = at(customers.barred.reshape(-1), bench.stop * self.shape.van_types + vehicle)
        breaches = self._breaches(barred, at(customers.dock, bench.stop), start)
        return Price(legs=Charges(breaches=times(breaches, bench.stop != NOBODY)))

    def survey(self, scene: Scene) -> Notes:
        is_mixed = self.shape.features.mixed_fleet
        return Notes(routes=self.totals_of(self.problem.customers.barred, scene.bench) if is_mixed else None)

    def toll(self, routes: Array | None, vans: Vans, customer: Customers) -> Array:
        breaches = self._breaches(at(customer.barred, vans.vehicle), customer.dock, vans.start)
        return times(breaches, self.settings.breach_price)

    def insert(self, notes: Notes, leg: object, vans: Vans, insertion: Insertion) -> Notes:
        if notes.routes is None:
            return notes
        return Notes(routes=add(notes.routes, insertion.route, insertion.detour.customer.barred))

    def objection(self, routes: Array | None, vans: Vans) -> Array | None:
        return None if routes is None else times(routes, self.settings.breach_price)

"""The timetable of a plan with pauses, traffic or margins, whose routes have no `Span` that holds for all starts.

Each route remembers its last `Drive`, and only those are driven again that have changed, or leave at another time.
"""

from collections.abc import Callable
from functools import reduce

import jax
import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, NOBODY, at, choose, excess, put_rows, repeat_while, row, total, when, without
from jaxroute.search.memetic.dock.driving import driven
from jaxroute.search.memetic.dock.timetable import Timetable, Vans
from jaxroute.search.memetic.solution.arrays import DRIVEN, TO_BE_TIMED, Drive, Driver
from jaxroute.search.problem.arrays import UNUSED
from jaxroute.search.problem.units import DAY_TICKS

_AT_ONCE = 8  # routes that are driven side by side

Departures = Callable[[Drive, Array], Array]  # from the drives so far, and the requested departures
State = tuple[Drive, Array, Array, Array]  # those two, whether any route was driven in the last round, and the rounds


class PausedTimetable(Timetable):
    """Its `solution` has the new drives, and the departures that changed routes now request."""

    def _arrivals(self) -> tuple[Array, Array]:
        ready, may_choose = jnp.maximum(self._routes.span.ready, -DAY_TICKS), self._problem.ties.pauses.trucks_choose
        if self._context.shape.features.two_sides:
            self._drive(
                self.is_truck,
                lambda _, requested: jnp.where(may_choose, jnp.maximum(ready, self._granted(requested)), ready),
                is_last=~self.is_paired,
                before=None,
                margins=lambda drives, depart: jnp.zeros_like(depart),
            )
        return self.solution.drives.arrive, self.solution.drives.arrive

    def _in_turn(self, vans: Vans, ready: Array) -> Vans:
        """Their order in the queues stays as the plain spans suggest it, so the rounds come to an end."""
        links, has_queues, nobody = self._routes.links, self._problem.ties.has_queues, jnp.full(ready.size, NOBODY)
        queue = self._queue(self._routes.door, vans.precedence, self.is_van & has_queues)

        def able(drives: Drive, requested: Array) -> Array:
            moment = jnp.maximum(ready, self._granted(requested) - self.ticks)
            if not links:
                return moment
            back = jnp.where(self._earlier == NOBODY, -NEVER, at(drives.arrive, self._earlier) + self._reload)
            return jnp.maximum(moment, back)

        def departures(drives: Drive, requested: Array) -> Array:
            alone = able(drives, requested)
            return when(has_queues, lambda _: self._through(queue, alone), alone + self.ticks)

        before = jnp.where(self.is_paired, self._turn.partner, self._earlier if links else nobody)

        def margins(drives: Drive, depart: Array) -> Array:
            """What is left of the trucks' and of its own last trip's, after any wait at the dock."""
            left, loads = drives.driver_after.margin, depart - self.ticks
            own = jnp.where(before == NOBODY, 0, excess(at(drives.arrive + left, before) + self._reload, loads))
            return jnp.maximum(own, excess(self._margin_of_goods(left), loads - ready))

        self._drive(self.is_van, departures, links.following == NOBODY if links else nobody == NOBODY, before, margins)
        drives = self.solution.drives
        return Vans(able(drives, self.solution.routes.turn.requested), vans.precedence, drives.depart)

    def _margin_of_goods(self, of_trucks: Array) -> Array:
        """For each route, the largest of any truck at its dock."""
        if not self._context.shape.features.two_sides:
            return jnp.zeros_like(of_trucks)
        spare = excess(at(self._docks.unload_by, self._routes.start), self.trucks.done)
        has_spare = self._problem.ties.pauses.margins.trucks_are_timed & ~self._problem.terms.after_pickup
        return at(self.by_dock(self.is_truck, excess(of_trucks, jnp.where(has_spare, spare, 0))), self._routes.start)

    def _drive(
        self, is_member: Array, departures: Departures, is_last: Array, before: Array | None, margins: Departures
    ) -> None:
        """Until every member has been driven from its departure. `before` is its vehicle's previous route."""
        solution = self.solution

        def once(state: State) -> State:
            drives, requested, _, rounds = state
            depart = departures(drives, requested)
            driver = Driver(depart, jnp.zeros_like(depart), jnp.zeros(depart.size, jnp.int32))
            if before is not None and (self._routes.links or self._context.shape.features.two_sides):
                driver = choose(before == NOBODY, driver, row(drives.driver_after._replace(margin=UNUSED), before))
            if drives.driver.margin is not None:
                driver = driver._replace(margin=margins(drives, depart))
            wanted = drives._replace(depart=depart, driver=driver, is_last=is_last.astype(jnp.int32))
            differences = jax.tree.leaves(jax.tree.map(jnp.not_equal, wanted[1:4], drives[1:4]))
            is_stale = is_member & reduce(jnp.logical_or, differences, drives.state != DRIVEN)

            def drive_some(old: tuple[Drive, Array]) -> tuple[Drive, Array]:
                _, route_ids = without(is_stale, _AT_ONCE)
                given = row(wanted, route_ids)
                new, later = driven(self._context, solution, route_ids, given)
                is_moved = (given.state == TO_BE_TIMED) & (later != 0)
                request = jnp.where(is_moved, given.depart + later, at(requested, route_ids))
                return put_rows(old, route_ids, (new, request), jnp.sum(route_ids != NOBODY))

            return *when(jnp.any(is_stale), drive_some, (drives, requested)), jnp.any(is_stale), rounds + 1

        def is_unsettled(state: State) -> Array:
            return state[2] & (state[3] <= 2 * jnp.sum(is_member) + 1)

        start = solution.drives, solution.routes.turn.requested, jnp.bool_(True), jnp.int32(0)
        drives, requested, *_ = repeat_while(is_unsettled, once, start)
        routes = solution.routes._replace(turn=solution.routes.turn._replace(requested=requested))
        self.solution = solution._replace(routes=routes, drives=drives)

    @property
    def back(self) -> Array:
        return self.solution.drives.arrive

    @property
    def moments(self) -> Array:
        return self.solution.drives.depart

    def calls(self) -> tuple[Array, Array]:
        """A route's time warp stands at its first stop."""
        drives, is_route = self.solution.drives, self.is_truck | self.is_van
        return total(jnp.where(is_route, drives.cost, 0)), jnp.where(is_route, drives.time_warp, 0)

    def durations(self) -> Array:
        drives = self.solution.drives
        is_last = (self.is_truck | self.is_van) & (drives.is_last > 0)
        return jnp.where(is_last, excess(drives.arrive, drives.driver.began), 0)

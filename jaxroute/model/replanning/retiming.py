"""Fresh departures for a plan whose routes stay as they are."""

from collections.abc import Collection, Iterator

from jaxroute.model.checking.checker import check
from jaxroute.model.departures import with_best_departures
from jaxroute.model.departures.pauses import timed_with_pauses
from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan, routes_of, untimed, with_routes
from jaxroute.model.values.fields import TOLERANCE


def retimed(instance: Instance, plan: Plan, fixed: Collection[int] = ()) -> Plan:
    """Never worse than it was. Routes that have begun keep theirs, as do the `fixed` places among `routes_of` it."""
    routes = routes_of(plan)
    held = [route.model_copy(update={"begun": True}) if place in fixed else route for place, route in enumerate(routes)]
    best, least = plan, merit(instance, plan)
    for timing in _timings(instance, with_routes(plan, held)):
        departures = (own.depart for own in routes_of(timing))
        other = with_routes(plan, (route.model_copy(update={"depart": own}) for route, own in zip(routes, departures)))
        if (found := merit(instance, other)) < (least[0], least[1] - TOLERANCE):
            best, least = other, found
    return best


def merit(instance: Instance, plan: Plan) -> tuple[int, float]:
    """Lower is better."""
    verdict = check(instance, plan)
    return len(verdict.violations), verdict.cost.total


def _timings(instance: Instance, plan: Plan) -> Iterator[Plan]:
    """Some ways only find the best departures near those that they are given."""
    for start in (with_routes(plan, map(untimed, routes_of(plan))), plan):
        yield with_best_departures(instance, start)
        if plan.pickups and instance.has_pickup_clock and not (instance.is_synchronised or instance.has_pauses):
            yield timed_with_pauses(instance, start)

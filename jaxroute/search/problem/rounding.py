"""Kernels count in whole load units, so where tonnes have many decimals, the amounts they find are a little off."""

from collections.abc import Sequence
from typing import Any

from jaxroute.model.departures.linear import Program, Sum
from jaxroute.model.instance import Instance
from jaxroute.model.values.fields import TOLERANCE
from jaxroute.search.problem.drafts import Truck, Van, needs_of_docks
from jaxroute.search.problem.shape import fleet_of

_EXACT, _MOST_ROUNDING = TOLERANCE / 10, 1e-5  # tonnes; and the share of all tonnes beyond which it is a real shortage
_VIOLATION = 1e3  # times the price of changing an amount


def to_the_gram(instance: Instance, vans: Sequence[Van], trucks: Sequence[Truck]) -> Sequence[Truck]:
    """The trucks with the nearest amounts that meet the docks' needs exactly, within supplies and capacities."""
    if not trucks:
        return trucks
    needs, types = needs_of_docks(instance, vans), fleet_of(instance, "pickup") or instance.vehicles
    stops = [(number, truck, stop) for number, truck in enumerate(trucks) for stop in truck.stops]

    def excesses(amounts: Sequence[Any]) -> list[Any]:
        """Each is at most 0 if all is well."""
        over: dict[Any, Any] = {}
        for (number, truck, stop), amount in zip(stops, amounts):
            need = needs.get((truck.dock, stop.commodity), 0)
            supply = instance.index.suppliers[stop.supplier].supply[stop.commodity]
            for key, change, limit in (
                (number, amount, types[truck.vehicle].capacity),
                ((stop.supplier, stop.commodity), amount, supply),
                ((truck.dock, stop.commodity, "most"), amount, need),
                ((truck.dock, stop.commodity, "least"), amount * -1, -need),
            ):
                over[key] = change + over.get(key, -limit)
        return list(over.values())

    worst = max(excesses([stop.amount for *_, stop in stops]), default=0)
    if not _EXACT < worst < _MOST_ROUNDING * sum(needs.values()):
        return trucks
    # In units of the worst error, or the solver's own tolerance would swallow the changes.
    program = Program()
    changes = [program.excess(Sum(), 1) - program.excess(Sum(), 1) for _ in stops]
    changes = [Sum() if truck.is_locked else change for change, (_, truck, _) in zip(changes, stops)]
    amounts = [change * worst + stop.amount for change, (*_, stop) in zip(changes, stops)]
    for amount in (*excesses(amounts), *(amount * -1 for amount in amounts)):
        program.excess(amount * (1 / worst), _VIOLATION)
    if (value := program.solved()) is None:
        return trucks
    exact = map(value, amounts)
    return [truck._replace(stops=[stop._replace(amount=next(exact)) for stop in truck.stops]) for truck in trucks]

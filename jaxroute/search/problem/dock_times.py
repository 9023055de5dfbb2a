"""The arrays for time at the doors, suppliers' hours and mixed loads."""

from collections.abc import Callable
from typing import Any

import numpy as np

from jaxroute.model.instance import Instance
from jaxroute.search.kernel import NEVER
from jaxroute.search.problem.arrays import Problem
from jaxroute.search.problem.columns import padded_column, scalar
from jaxroute.search.problem.shape import Offer, Shape, pools_of
from jaxroute.search.problem.units import Units


def with_dock_times(problem: Problem, instance: Instance, shape: Shape, units: Units, margin: int) -> Problem:
    features, docks, offers, terms = shape.features, problem.docks, problem.offers, problem.terms
    rows, is_after = instance.docks, instance.rules.delivery_start == "after_pickup"

    def by_dock(ticks: Any) -> Any:
        return padded_column(np.rint(ticks), shape.docks)

    def by_offer(values_of: Callable[[list[Offer]], Any], dtype: type = np.float32) -> Any:
        pools = [padded_column(values_of(pool), shape.offers, dtype) for pool in pools_of(instance)]
        return padded_column(np.reshape(pools, (-1, shape.offers)), shape.pools, dtype)

    if features.loading or features.unloading:
        terms = terms._replace(
            door_handling=scalar(instance.handling.door_minutes_per_tonne * units.ticks / units.loads)
        )
    if features.loading:
        ticks = [max(row.load_time * units.ticks, row.id in instance.loading_docks) for row in rows]
        docks = docks._replace(load_time=by_dock(ticks))
    if features.unloading:
        unload_by = units.moments((None if is_after else row.opens - row.transfer_time for row in rows), NEVER)
        docks = docks._replace(
            unload_time=by_dock([row.unload_time * units.ticks for row in rows]),
            transfer=by_dock([row.transfer_time * units.ticks for row in rows]),
            pickups_from=by_dock(units.moments((row.opens if is_after else None for row in rows), -NEVER)),
            unload_by=by_dock(unload_by + margin),
        )
        offers = offers._replace(
            earliest=by_offer(lambda pool: units.moments((offer.supplier.earliest for offer in pool), -NEVER)),
            deadline=by_offer(lambda pool: units.moments((offer.supplier.latest for offer in pool), NEVER) + margin),
        )
    if features.mixed:
        commodity = by_offer(lambda pool: [instance.commodities.index(offer.commodity) for offer in pool], np.int32)
        offers = offers._replace(commodity=commodity)
        terms = terms._replace(mixed=scalar(instance.rules.mixed_pickup and bool(instance.suppliers), np.bool_))
    return problem._replace(docks=docks, offers=offers, terms=terms)

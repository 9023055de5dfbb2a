"""The tables of docks and of vehicles, and the terms on which they work."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxroute.model.records import Vehicle
from jaxroute.model.values.fields import is_limit
from jaxroute.search.kernel import NEVER, NOBODY
from jaxroute.search.problem.arrays import Docks, Fleet, Nodes, Offers, Terms
from jaxroute.search.problem.parts import Parts, padded_column, scalar
from jaxroute.search.problem.profile import minds_doors
from jaxroute.search.problem.shape import road_kind, road_kinds
from jaxroute.search.problem.units import MOST_LOAD, cost_per_km, fuel_cost_per_joule, pull_unit


def dock_table(parts: Parts) -> Docks:
    """Where it doesn't matter which door a delivery takes, each dock has one."""
    instance, units, column = parts.instance, parts.units, parts.by_dock
    rows, costs, rules, has_doors = instance.docks, instance.costs, instance.rules, minds_doors(instance)
    is_after = rules.delivery_start == "after_pickup"
    waits_for_all = is_after and not instance.consignments
    commodities = len(instance.commodities) if instance.suppliers and not instance.has_mixed_loads else 0
    unload_by = units.moments((None if is_after else row.opens - row.transfer_time for row in rows), NEVER)
    return Docks(
        ready=column(units.moments((row.opens + row.transfer_time * waits_for_all for row in rows), 0)),
        closes=column(units.moments((row.closes for row in rows), NEVER) + parts.margin),
        inbound_doors=column((row.inbound_doors if has_doors else 1 for row in rows), np.int32, 1),
        outbound_doors=column((row.outbound_doors if has_doors else 1 for row in rows), np.int32, 1),
        inbound_due=column((min(row.inbound_doors, commodities) * rules.use_all_doors for row in rows), np.int32),
        outbound_due=column((row.outbound_doors * rules.use_all_doors for row in rows), np.int32),
        crossing_cost=column((costs.forklift_trip + costs.forklift_metre * row.width) * units.grains for row in rows),
        sideways_cost=column(costs.forklift_metre * row.door_spacing * units.grains for row in rows),
        load_time=column(np.rint([max(row.load_time * units.ticks, row.id in instance.loading_docks) for row in rows])),
        unload_time=column(np.rint([row.unload_time * units.ticks for row in rows])),
        transfer=column(np.rint([row.transfer_time * units.ticks for row in rows])),
        pickups_from=column(units.moments((row.opens if is_after else None for row in rows), -NEVER)),
        unload_by=column(unload_by + parts.margin),
    )


def fleet_table(parts: Parts, vehicles: list[Vehicle], size: int) -> Fleet:
    """A row for each type, and none available of those that fill it up to a size."""

    def column(values: Iterable[Any], dtype: type = np.float32, fill: float = 0) -> Any:
        return padded_column(list(values), size, dtype, fill)

    instance, units, margin, rows = parts.instance, parts.units, parts.margin, vehicles[:size]
    docks, kinds, per_tonne = list(instance.index.docks), list(road_kinds(instance)), _tonne_cost(parts)
    paces = [
        roads.slowness(row) * (roads.network.duration is None) for row in rows for roads in [instance.roads_of(row)]
    ]
    longest = [
        round((row.max_duration or 0) * units.ticks) + margin if is_limit(row.max_duration) else NEVER for row in rows
    ]
    return Fleet(
        capacity=column(capacities(parts, [row.capacity for row in rows], margin), np.int32, 1),
        available=column((MOST_LOAD if row.count is None else min(row.count, MOST_LOAD) for row in rows), np.int32),
        is_pickup=column((row.role == "pickup" for row in rows), np.int32),
        home=column((NOBODY if row.dock is None else docks.index(row.dock) for row in rows), np.int32, NOBODY),
        longest=column(longest, fill=NEVER),
        pace=column(pace * units.ticks for pace in paces),
        fixed_cost=column(np.rint([row.fixed_cost * units.grains for row in rows])),
        distance_cost=column(cost_per_km(instance, row) * units.grains for row in rows),
        curb_cost=column(row.curb_weight * per_tonne for row in rows),
        wage=column(row.hourly_cost * (units.grains / units.ticks / 60) for row in rows),
        starts=column(units.moments((row.starts for row in rows), -NEVER)),
        ends=column(units.moments((row.ends for row in rows), NEVER) + margin),
        trips=column((min(row.trips, parts.shape.trips) for row in rows), np.int32, 1),
        reload=column(np.rint([row.reload_time * units.ticks for row in rows])),
        returns=column((row.returns for row in rows), np.int32, 1),
        profile=column(
            (kinds.index(own) if (own := road_kind(instance, row)) in kinds else 0 for row in rows), np.int32
        ),
    )


def terms_of(parts: Parts, nodes: Nodes, offers: Offers, fleets: tuple[Fleet, Fleet], forgone: float) -> Terms:
    """The prices and the switches."""
    instance, units, rules = parts.instance, parts.units, parts.instance.rules
    per_tick, per_load = units.grains / units.ticks, units.ticks / units.loads
    forklift = capacities(parts, instance.handling.forklift_capacity or NEVER, max(parts.margin, 0))
    columns = nodes.demand, nodes.load, offers.supply, *(fleet.capacity * fleet.is_pickup for fleet in fleets)
    amounts = np.concatenate([np.ravel(column) for column in columns])
    required = 0 if parts.best_effort else np.sum(nodes.load * nodes.is_required)
    return Terms(
        num_customers=scalar(len(instance.customers), np.int32),
        num_nodes=scalar(len(parts.sites), np.int32),
        num_docks=scalar(len(instance.docks), np.int32),
        num_commodities=scalar(len(instance.commodities) if instance.suppliers else 0, np.int32),
        total_load=scalar(float(required / fleets[0].trips.max())),
        early_cost=scalar(instance.early_price * per_tick),
        late_cost=scalar(instance.costs.late * per_tick),
        load_cost=scalar(_tonne_cost(parts) / units.loads),
        forgone=scalar(forgone),
        handling=scalar(instance.handling.minutes_per_tonne * per_load),
        door_handling=scalar(instance.handling.door_minutes_per_tonne * per_load),
        forklift_capacity=scalar(int(forklift), np.int32),
        load_step=scalar(max(1, np.gcd.reduce(amounts[(amounts > 1) & (amounts < MOST_LOAD)])), np.int32),
        waits=scalar(rules.windows != "soft", np.bool_),
        hard=scalar(rules.windows == "hard", np.bool_),
        flexible=scalar(rules.flexible_departure, np.bool_),
        after_pickup=scalar(rules.delivery_start == "after_pickup", np.bool_),
        joint=scalar(rules.joint_delivery, np.bool_),
        split=scalar(rules.split_pickup, np.bool_),
        mixed=scalar(instance.has_mixed_loads and bool(instance.suppliers), np.bool_),
        best_effort=scalar(parts.best_effort, np.bool_),
    )


def capacities(parts: Parts, tonnes: ArrayLike, margin: int) -> np.ndarray:
    """In whole load units. The margin counts only where demands have been rounded."""
    rows = parts.instance.customers
    demands = parts.units.weights([amount for row in rows for amount in (*row.planned.values(), row.collect)])
    slack = 0 if np.array_equal(demands, np.rint(demands)) else margin
    return np.clip(np.floor(parts.units.weights(tonnes)) + slack, 1, MOST_LOAD)


def _tonne_cost(parts: Parts) -> float:
    """Grains for each unit of pull."""
    return 1e6 * pull_unit(parts.instance) * fuel_cost_per_joule(parts.instance) * parts.units.grains

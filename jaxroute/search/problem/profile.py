"""The parts of the model that a program is compiled with. One left out costs no time; one too many is not wrong."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any, Protocol

import numpy as np

from jaxroute.model.commitments import commitments_of
from jaxroute.model.instance import Instance
from jaxroute.model.values.fields import is_limit
from jaxroute.model.working_day import rules_of_the_day


class OptionalRule(Protocol):
    """A rule that says itself when it is needed, and makes its own arrays. Nothing else knows of it."""

    @property
    def __name__(self) -> str: ...

    def is_needed(self, instance: Instance) -> bool:
        """Whether it can change a plan of the instance."""

    def arrays_for(self, parts: Any, nodes: Any) -> Any:
        """A tree of arrays, from the instance's `Parts` and its table of `Nodes`."""


@dataclass(frozen=True)
class Features:
    """Each switch changes what the core of the search keeps track of. All other rules are in `rules`."""

    roads: bool = False  # that differ by direction, take their own time, are missing, or aren't driven home
    fuel: bool = False  # that depends on the weight
    soft_windows: bool = False
    deadlines: bool = False  # and with them waiting, and the choice of a departure
    durations: bool = False  # have a limit, or a price
    shifts: bool = False  # or release times. It needs `deadlines`
    tours: bool = False  # it needs `shifts`
    skipping: bool = False
    loading: bool = False  # deliveries queue at their doors. It needs `shifts`
    pickups: bool = False  # of pooled goods
    mixed: bool = False  # loads. It needs `pickups` or `consignments`
    unloading: bool = False  # it matters when pickups arrive. It needs `pickups`, and in `memetic` `loading`
    consignments: bool = False  # in place of `pickups`. It needs `mixed` and `synchronised`
    synchronised: bool = False  # each step times the whole plan, in place of `loading` and `unloading`
    pauses: bool = False  # routes are driven stop by stop, for those or for traffic. It needs `synchronised`
    rests: bool = False  # it needs `pauses`, like the next
    margins: bool = False  # against delays, before each customer's latest
    rules: tuple[OptionalRule, ...] = ()

    @property
    def two_sides(self) -> bool:
        """Whether there are trucks as well as vans."""
        return self.pickups or self.consignments

    @property
    def kind(self) -> tuple[bool, ...]:
        """A program can stand in only for one of its own kind."""
        return self.consignments, self.synchronised, self.pauses

    @property
    def limits(self) -> bool:
        """Whether a route can be too late, or too long."""
        return self.deadlines or self.durations

    @property
    def clocked(self) -> bool:
        """Whether the time of day matters, and not just how long a route takes."""
        return self.soft_windows or self.deadlines

    @property
    def timed(self) -> bool:
        """Whether time matters at all."""
        return self.clocked or self.durations

    def __or__(self, other: "Features") -> "Features":
        switches = (getattr(self, field.name) or getattr(other, field.name) for field in fields(self)[:-1])
        return Features(*switches, rules=_by_name({*self.rules, *other.rules}))  # type: ignore[misc]


def _by_name(rules: Iterable[OptionalRule]) -> tuple[OptionalRule, ...]:
    return tuple(sorted(rules, key=lambda rule: rule.__name__))


# The limits on time that a program keeps track of, from the quickest to the fullest.
_OF_THE_CLOCK = "deadlines", "durations", "shifts", "tours", "loading", "unloading", "synchronised"
_WORKING_DAY = Features(deadlines=True, durations=True, shifts=True)
_DOORS = _WORKING_DAY | Features(loading=True, unloading=True)
PROFILES = {
    "plain": Features(),
    "windows": Features(deadlines=True),
    "durations": Features(deadlines=True, durations=True),
    "working day": _WORKING_DAY,
    "doors": _DOORS,
    "tours": _WORKING_DAY | Features(tours=True),
    "everything": _DOORS | Features(tours=True),
    "synchronised": _WORKING_DAY | Features(synchronised=True),
    "synchronised tours": _WORKING_DAY | Features(synchronised=True, tours=True),
}


def with_profile(needs: Features) -> Features:
    """The first profile that covers the needs, with those of them that are no limit on time."""
    needs = replace(needs, loading=False, unloading=False) if needs.synchronised else needs  # it has queues of its own
    own = replace(needs, **dict.fromkeys(_OF_THE_CLOCK, False))  # type: ignore[arg-type]
    covering = next(both for profile in PROFILES.values() if (both := profile | own) | needs == both)
    return replace(covering, unloading=covering.unloading and needs.pickups)


def features_of(instance: Instance, best_effort: bool, rules: Iterable[OptionalRule]) -> Features:
    """The least that the instance needs. It depends on whether a price is given, never on its size."""
    used, pickups = rules_of_the_day(instance).keys(), has_pickups(instance)
    tours, mode, is_flexible = "trips" in used, instance.rules.windows, instance.rules.flexible_departure
    shifts, windows = _has_shifts(instance), _has_windows(instance)
    # Then when each trip leaves is a matter of cost under hard windows too.
    is_waiting_dear = tours and is_flexible and instance.early_price > 0
    loading, unloading = (
        has_loading_queues(instance),
        waits_for_pickups(instance) or (pickups and (instance.has_supplier_hours or _races_the_opening(instance))),
    )
    is_held = shifts or loading or unloading or _has_closing_times(instance)
    return Features(
        roads="returns" in used or _has_own_roads(instance) or has_slopes(instance),
        fuel=has_slopes(instance) or (_burns_fuel(instance) and level_pull(instance) > 0),
        soft_windows=windows and (mode != "hard" or is_waiting_dear),
        deadlines=is_held or (windows and (mode != "soft" or is_flexible)),
        durations="hourly_cost" in used or any(is_limit(vehicle.max_duration) for vehicle in instance.vehicles),
        shifts=shifts,
        tours=tours,
        skipping=best_effort or "skip_cost" in used,
        loading=loading,
        pickups=pickups,
        mixed=(pickups and instance.rules.mixed_pickup) or bool(instance.consignments),
        unloading=unloading,
        consignments=bool(instance.consignments),
        synchronised=instance.is_synchronised or instance.has_pauses,
        pauses=instance.has_pauses,
        rests=any(vehicle.must_rest for vehicle in instance.vehicles),
        margins=instance.margin is not None,
        rules=_by_name(rule for rule in rules if rule.is_needed(instance)),
    )


def has_pickups(instance: Instance) -> bool:
    """Whether pooled goods are to be collected."""
    return bool(instance.suppliers and instance.commodities) and not instance.consignments


def has_trucks(instance: Instance) -> bool:
    """Whether anything is to be collected."""
    return has_pickups(instance) or bool(instance.consignments)


def has_door_queues(instance: Instance) -> bool:
    """Whether any vehicle can find its door taken. One that has a door for every customer is never short of them."""

    def is_short(doors: int, minutes: float) -> bool:
        return minutes > 0 and (doors < len(instance.customers) or not instance.consignments)

    return any(
        is_short(dock.inbound_doors, instance.unloading_at(dock, 1))
        or is_short(dock.outbound_doors, instance.loading_at(dock, 1))
        for dock in instance.docks
    )


def has_due_times(instance: Instance) -> bool:
    """Whether a delivery can be too late to be allowed."""
    is_hard = instance.rules.windows == "hard" and _has_windows(instance)
    return is_hard or _has_closing_times(instance) or _has_shifts(instance)


def has_loading_queues(instance: Instance) -> bool:
    """Whether deliveries wait for their doors, and that can change a cost or break a limit."""
    return bool(instance.loading_docks) and _is_clocked(instance)


def waits_for_pickups(instance: Instance) -> bool:
    """Whether deliveries wait for the pickups, and that can change a cost or break a limit."""
    return has_pickups(instance) and instance.rules.delivery_start == "after_pickup" and _is_clocked(instance)


def minds_doors(instance: Instance) -> bool:
    """Whether it matters which door a delivery takes."""
    if instance.consignments:
        is_sideways_dear = instance.costs.forklift_metre > 0 and any(dock.door_spacing for dock in instance.docks)
        return is_sideways_dear or has_door_queues(instance) or instance.rules.use_all_doors
    return has_pickups(instance) or has_loading_queues(instance) or instance.rules.use_all_doors


def has_slopes(instance: Instance) -> bool:
    """Whether climbing takes fuel."""
    return _burns_fuel(instance) and len({site.elevation for site in instance.sites}) > 1


def level_pull(instance: Instance) -> float:
    """The force on each kg along a level road, in m/s²."""
    return max(0.0, instance.physics.acceleration + instance.physics.gravity * instance.physics.rolling_resistance)


def _races_the_opening(instance: Instance) -> bool:
    """Whether trucks that could else leave at any time must be back for it."""
    return instance.rules.delivery_start == "opening" and commitments_of(instance).plan.now is not None


def _has_windows(instance: Instance) -> bool:
    return any(is_limit(row.earliest) or is_limit(row.latest) for row in instance.customers)


def _has_closing_times(instance: Instance) -> bool:
    return any(is_limit(dock.closes) for dock in instance.docks)


def _has_shifts(instance: Instance) -> bool:
    return not rules_of_the_day(instance).keys().isdisjoint({"trips", "starts", "ends", "release"})


def _is_clocked(instance: Instance) -> bool:
    return _has_windows(instance) or has_due_times(instance) or instance.has_pauses


def _burns_fuel(instance: Instance) -> bool:
    has_body = any(row.curb_weight or row.frontal_area for row in instance.vehicles)
    return has_body or instance.costs.fuel_price is not None


def _has_own_roads(instance: Instance) -> bool:
    distance = instance.network.distance
    is_irregular = distance is not None and (np.isinf(distance).any() or not np.array_equal(distance, distance.T))
    return bool(is_irregular or instance.network.profiles) or instance.network.duration is not None

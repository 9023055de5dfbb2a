"""Proofs that a customer can't be served, even alone.

Each hurdle stops some vehicle types. The one that stops a customer's last types is the reason.
Axes: K types, N customers.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from jaxroute.model.instance import Instance
from jaxroute.model.proofs.consignments import arrivals_of
from jaxroute.model.proofs.shortest import Measure, has_matrix, least_km, least_minutes, shortest
from jaxroute.model.records import Customer, Vehicle
from jaxroute.model.values.fields import TOLERANCE, Floats, figure, or_unlimited
from jaxroute.model.values.periods import opened


class _Hurdle(NamedTuple):
    need: Floats  # these two broadcast to [K, N]
    limit: Floats
    words: Callable[[Customer, float, float], str]  # given both, of the type that comes closest


def obstacles(instance: Instance, customers: Sequence[Customer]) -> dict[str, str]:
    """By id, for those of these that no plan can serve: the rest of a sentence that begins with the customer."""
    vans = instance.fleet("delivery")
    if not (vans and customers):
        return {row.id: "can't be served, as there is no delivery vehicle; add one" for row in customers}
    is_able, found = np.ones((len(vans), len(customers)), bool), {}
    hurdles = [*_load_hurdles(instance, vans, customers), *_road_hurdles(instance, vans, customers)]
    for hurdle in (*hurdles, *(_consignment_hurdles(instance, vans, customers) if instance.consignments else ())):
        need, limit = (np.broadcast_to(values, is_able.shape) for values in (hurdle.need, hurdle.limit))
        clears = is_able & (need <= limit + TOLERANCE)
        for place in np.flatnonzero(is_able.any(axis=0) & ~clears.any(axis=0)).tolist():
            van = min(np.flatnonzero(is_able[:, place]), key=lambda van: need[van, place] - limit[van, place])
            found[place] = hurdle.words(customers[place], need[van, place], limit[van, place])
        is_able = clears
    return {customers[place].id: found[place] for place in sorted(found)}


def _by_type(vans: Sequence[Vehicle], field: str, otherwise: float = math.inf) -> Floats:
    return np.array([[otherwise if getattr(van, field) is None else getattr(van, field)] for van in vans], float)


def _load_hurdles(instance: Instance, vans: Sequence[Vehicle], customers: Sequence[Customer]) -> Iterator[_Hurdle]:
    def barring(is_barred: Callable[[Vehicle, Customer], bool]) -> tuple[Floats, Floats]:
        return np.array([[is_barred(van, row) for row in customers] for van in vans], float), np.zeros(1)

    def largest(row: Customer) -> str:
        return "the largest delivery vehicle" + " that may serve it" * bool(row.skills or row.dock or row.vehicle)

    if any(row.vehicle for row in customers):
        yield _Hurdle(
            *barring(lambda van, row: row.vehicle not in (None, van.id)),
            lambda row, *_: f"must be served by {row.vehicle}, of which there is none; raise its count",
        )
        yield _Hurdle(
            *barring(lambda van, row: row.vehicle == van.id and not van.may_visit(row)),
            lambda row, *_: (
                f"needs {' and '.join(row.skills)}, but its vehicle {row.vehicle} hasn't all that; "
                "add the skills to it, or name another"
            ),
        )
    if any(row.skills or row.dock for row in customers):
        yield _Hurdle(
            *barring(lambda van, row: not van.may_visit(row)),
            lambda row, *_: (
                f"needs {' and '.join(row.skills)}, which no one available delivery vehicle has; "
                "add the skills to a vehicle, or raise a count of 0"
            ),
        )
        yield _Hurdle(
            *barring(lambda van, row: van.trips == 1 and None not in (van.dock, row.dock) and van.dock != row.dock),
            lambda row, *_: (
                f"must be served from {row.dock}, but every vehicle that may serve it has another dock; base one there"
            ),
        )
    yield _Hurdle(
        np.array([max(row.planned.total, row.collect) for row in customers]),
        _by_type(vans, "capacity"),
        lambda row, need, limit: (
            f"{'hands back' if need > row.planned.total else 'needs'} {figure(need)} t, "
            f"but {largest(row)} carries {figure(limit)} t; "
            "split the order into two customers, or add a larger vehicle"
        ),
    )
    for kind in instance.kinds_of_space:
        yield _Hurdle(
            np.array([max(row.space.get(kind, 0), row.collect_space.get(kind, 0)) for row in customers]),
            np.array([[van.space.get(kind, math.inf)] for van in vans]),
            partial(_too_bulky, kind),
        )


def _too_bulky(kind: str, row: Customer, need: float, limit: float) -> str:
    return (
        f"{'hands back' if need > row.space.get(kind, 0) else 'takes'} {figure(need)} {kind}, "
        f"but no vehicle that could carry it has space for more than {figure(limit)}; "
        "split the order into two customers, or add a larger vehicle"
    )


class _Ways:
    """[N] Lower bounds from the docks that may serve each customer, and back to any."""

    def __init__(self, instance: Instance, customers: Sequence[Customer]) -> None:
        first = len(instance.sites) - len(instance.customers)
        self._instance, self._among = instance, np.arange(first, len(instance.sites))
        self._places = np.array([instance.index.position[row.id] - first for row in customers])
        self._docks = np.array([instance.index.position.get(row.dock or "", -1) for row in customers])

    def out(self, measure: Measure, starts: Floats) -> Floats:
        least = np.empty(self._places.size)
        for dock in np.unique(self._docks).tolist():
            origins = dict(enumerate(starts)) if dock < 0 else {dock: starts[dock]}
            reached = shortest(self._instance, measure, origins, self._among, outward=True)[self._places]
            least = np.where(self._docks == dock, reached, least)
        return least

    def back(self, measure: Measure) -> Floats:
        docks = dict.fromkeys(range(len(self._instance.docks)), 0.0)
        return shortest(self._instance, measure, docks, self._among, outward=False)[self._places]


def _road_hurdles(instance: Instance, vans: Sequence[Vehicle], customers: Sequence[Customer]) -> Iterator[_Hurdle]:
    ways, returns = _Ways(instance, customers), _by_type(vans, "returns") > 0
    farthest, zeros = _by_type(vans, "max_distance"), np.zeros(len(instance.docks))
    if has_matrix(instance) or farthest.min() < math.inf:
        measures = {van.profile: least_km(instance, [van]) for van in vans}
        found = {name: (ways.out(measure, zeros), ways.back(measure)) for name, measure in measures.items()}
        there, back = np.array([found[van.profile] for van in vans]).swapaxes(0, 1)
        back = np.where(returns, back, 0)
        for km, way in ((there, "to it from"), (back, "from it to")):
            yield _Hurdle(np.isinf(km).astype(float), zeros[:1], partial(_no_road, way))
        yield _Hurdle(
            there + back,
            farthest,
            lambda _, need, limit: f"needs a drive of {figure(need)} km; max_distance is {figure(limit)}",
        )
    limits = [
        *_by_type(vans, "max_duration"),
        *_by_type(vans, "ends"),
        max(or_unlimited(d.closes) for d in instance.docks),
    ]
    if instance.rules.windows == "hard" or min(limits) < math.inf:
        yield from _time_hurdles(instance, vans, customers, ways)


def _consignment_hurdles(
    instance: Instance, vans: Sequence[Vehicle], customers: Sequence[Customer]
) -> Iterator[_Hurdle]:
    """By the quickest way through the docks."""
    goods, moment = arrivals_of(instance, customers), instance.moment
    yield _Hurdle(
        np.array([row.id in goods.causes for row in customers], float),
        np.zeros(1),
        lambda row, *_: goods.causes[row.id],
    )

    def too_late(limit_in_words: str, row: Customer, need: float, limit: float) -> str:
        outcome = limit_in_words.format(moment(need), moment(limit))
        return (
            f"can't be collected, crossed and delivered in time: {goods.in_words(row)}, so {outcome}; "
            "move a window, open a dock earlier, or leave it out"
        )

    if instance.rules.windows == "hard":
        latest = np.array([or_unlimited(row.latest) for row in customers])
        yield _Hurdle(goods.delivered, latest, partial(too_late, "it can't be there before {}, but is due by {}"))
    yield _Hurdle(
        goods.delivered + [instance.stay_at(row) for row in customers] + _least_way_back(instance, vans, customers),
        _end_of_day(instance, vans),
        partial(too_late, "its vehicle is out until {}, but must be done by {}"),
    )


def _least_way_back(instance: Instance, vans: Sequence[Vehicle], customers: Sequence[Customer]) -> Floats:
    """[K, N] In minutes."""
    back = _Ways(instance, customers).back(least_minutes(instance, vans))
    return np.where(_by_type(vans, "returns") > 0, np.nan_to_num(back, posinf=0), 0)


def _end_of_day(instance: Instance, vans: Sequence[Vehicle]) -> Floats:
    """[K, 1] By the docks' hours and the shifts."""
    closes = max(or_unlimited(dock.closes) for dock in instance.docks)
    return np.minimum(np.where(_by_type(vans, "returns") > 0, closes, math.inf), _by_type(vans, "ends"))


def latest_departures(instance: Instance, customers: Sequence[Customer]) -> Floats:
    """[N] A route that leaves later misses the customer's deadline, or the end of the day."""
    vans, ways = instance.fleet("delivery"), _Ways(instance, customers)
    there = ways.out(least_minutes(instance, vans), np.zeros(len(instance.docks)))
    done_by = (_end_of_day(instance, vans) - _least_way_back(instance, vans, customers)).max(axis=0)
    reach_by = done_by - np.array([instance.stay_at(row) for row in customers])
    if instance.rules.windows == "hard":
        reach_by = np.minimum(reach_by, [or_unlimited(row.latest) for row in customers])
    return reach_by - np.nan_to_num(there, posinf=0)


def _no_road(way: str, row: Customer, *_: float) -> str:
    dock = f"its dock {row.dock}" if row.dock and way.startswith("to") else "any dock"
    return f"has no road {way} {dock}, even by way of other customers"


def _with_rests(vans: Sequence[Vehicle], minutes: Floats) -> Floats:
    """[K, N] The least that so much driving takes. Whatever else starts the count afresh lasts as long as a rest."""
    rests = np.ceil((np.nan_to_num(minutes, posinf=0) - TOLERANCE) / _by_type(vans, "max_driving")) - 1
    return minutes + np.maximum(rests, 0) * _by_type(vans, "rest")


def _through_traffic(instance: Instance, leave: Floats, least: Floats) -> Floats:
    """[K, N] The end of a drive that takes the `least` minutes in the lightest traffic. No pause makes it sooner."""
    if not instance.network.traffic:
        return leave + least
    return leave + np.vectorize(instance.traffic.duration, otypes=[float])(leave, least * instance.traffic.fastest)


def _opened(customers: Sequence[Customer], moments: Floats) -> Floats:
    """[K, N] Past any closed period."""
    moments = moments.copy()
    for place, row in ((place, row) for place, row in enumerate(customers) if row.closed):
        moments[:, place] = [opened(row.closed, moment) for moment in moments[:, place]]
    return moments


def _breaks_due(vans: Sequence[Vehicle], leave_by: Floats, home: Floats) -> Floats:
    """[K, N] The minutes of break in any tour that has left by the one moment, and is out until the other."""
    minutes = np.zeros_like(home)
    for place, van in enumerate(vans):
        for own in van.breaks:
            is_due = (leave_by < own.earliest + own.minutes - TOLERANCE) & (home[place] > own.latest + TOLERANCE)
            minutes[place] += is_due * own.minutes
    return minutes


def _time_hurdles(
    instance: Instance, vans: Sequence[Vehicle], customers: Sequence[Customer], ways: _Ways
) -> Iterator[_Hurdle]:
    rules, moment = instance.rules, instance.moment
    quickest, returns = least_minutes(instance, vans), _by_type(vans, "returns") > 0
    slowness = np.array([[instance.roads_of(van).slowness(van)] for van in vans])
    slowness = slowness / slowness.min() if len({van.profile for van in vans}) == 1 else np.ones_like(slowness)
    opens, starts = np.array([dock.opens for dock in instance.docks]), _by_type(vans, "starts", -math.inf)
    there, back = slowness * ways.out(quickest, 0 * opens), slowness * np.where(returns, ways.back(quickest), 0)
    outward, homeward = there, back
    driving, there, back = there + back, _with_rests(vans, there), _with_rests(vans, back)
    earliest, release = (
        np.array([-math.inf if value is None else value for value in values])
        for values in ([row.earliest for row in customers], [row.release for row in customers])
    )
    leave = np.maximum(np.maximum(starts, release), opens.min())
    arrival = np.maximum(ways.out(quickest, opens), leave + there)
    quickest_dock = min(instance.docks, key=lambda dock: dock.load_time)
    loading = [instance.loading_at(quickest_dock, row.planned.total) for row in customers]
    arrival = arrival + np.multiply(loading, [not (row.supplier and instance.may_stay_aboard) for row in customers])
    stay, longest = np.array([instance.stay_at(row) for row in customers]), _by_type(vans, "max_duration")
    stay = stay + [0 if instance.has_pauses else row.setup for row in customers]  # or it may share another's
    arrival = _opened(customers, np.maximum(arrival, _through_traffic(instance, leave, outward)))
    done = (arrival if rules.windows == "soft" else _opened(customers, np.maximum(arrival, earliest))) + stay
    home = np.maximum(done + back, _through_traffic(instance, done, homeward))
    leave_by = np.array([or_unlimited(row.latest) if rules.windows == "hard" else math.inf for row in customers])

    def soonest(need: float, limit: float) -> str:
        """A clock shows whole minutes, unless that would hide the difference."""
        return moment(math.floor(need) if instance.clock and need - limit >= 1 else need)

    def released(row: Customer) -> str:
        return "" if row.release is None else f" (its goods are released at {moment(row.release)})"

    if rules.windows == "hard":
        yield _Hurdle(
            arrival,
            np.array([or_unlimited(row.latest) for row in customers]),
            lambda row, need, limit: (
                f"must be reached by {moment(limit)}, but no vehicle can be there before "
                f"{soonest(need, limit)}{released(row)}; move its window, or leave it out"
            ),
        )
    yield _Hurdle(
        _with_rests(vans, driving) + stay,
        longest,
        lambda _, need, limit: f"needs a trip of {figure(need)} minutes; max_duration is {figure(limit)}",
    )
    yield _Hurdle(
        driving + stay + _breaks_due(vans, leave_by, home),
        longest,
        lambda _, need, limit: (
            f"needs a trip of {figure(need)} minutes with its break; max_duration is {figure(limit)}"
        ),
    )
    yield _Hurdle(
        home,
        np.where(returns, max(or_unlimited(dock.closes) for dock in instance.docks), math.inf),
        lambda row, need, limit: (
            f"keeps a vehicle out: none is back before {soonest(need, limit)}{released(row)}, "
            f"but the last dock closes at {moment(limit)}"
        ),
    )
    yield _Hurdle(
        home,
        _by_type(vans, "ends"),
        lambda row, need, limit: (
            f"keeps a vehicle out until {soonest(need, limit)}{released(row)}, but its shift "
            f"ends at {moment(limit)}; lengthen a shift"
        ),
    )
    may_be_held = rules.flexible_departure or rules.delivery_start == "after_pickup" or instance.loading_docks
    if rules.windows != "soft" and not (may_be_held or instance.is_synchronised):
        # Another customer's goods may hold the vehicle at the dock.
        leaves = max([opens.max(), *(row.release for row in instance.customers if row.release is not None)])
        yield _Hurdle(
            earliest + stay + back - np.maximum(starts, leaves),
            longest,
            lambda row, need, limit: (
                f"opens at {moment(row.earliest or 0)}, and vehicles leave as soon as they are "
                f"loaded, so one is out for {figure(need)} minutes; max_duration is {figure(limit)}. "
                "Set rules.flexible_departure to true, or open the dock later"
            ),
        )

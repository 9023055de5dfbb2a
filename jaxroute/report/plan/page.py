"""The report of a plan: the geometry of its map, timeline and dock diagrams, for the templates to draw."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from jaxroute.model.checking.checker import Verdict
from jaxroute.model.checking.forklifts import inbound_shares
from jaxroute.model.checking.journeys import carrier_name, door_name, journeys_of, transfer_list
from jaxroute.model.checking.remarks import remarks_on
from jaxroute.model.checking.stops import stops_of
from jaxroute.model.instance import Instance
from jaxroute.model.records import Dock
from jaxroute.model.simulation import LIMITS, Reliability, Simulation, served_shares
from jaxroute.model.timetable import Trip, name_of
from jaxroute.model.values.fields import Floats
from jaxroute.report.figures import colour, inline_svg
from jaxroute.report.pages import render, round_times
from jaxroute.report.plan.door_chart import door_chart
from jaxroute.report.plan.labels import arrows_on, labels_that_fit
from jaxroute.report.plan.loading import loading_lists
from jaxroute.report.plan.plots import plot_convergence, plot_reliability, plot_seeds
from jaxroute.report.plan.sketch import Sketch

MAP_WIDTH, MAP_MARGIN, LABEL_HEIGHT = 600, 28, 10
_FINEST = 0.5  # pixels; a road's finer bends would only make the page heavy
_MOST_RISKS, _SAFE_SHARE = 12, 0.995
_MOST_TICKS = 5


class Story(NamedTuple):
    """What is known of a plan besides its verdict."""

    history: Sequence[Any] = ()
    runs: Sequence[Any] = ()
    changes: Sequence[str] | None = None
    simulation: Simulation | None = None
    reliability: Reliability | None = None


def plan_page(sketch: Sketch, verdict: Verdict, story: Story) -> str:
    history, runs, changes, simulation, reliability = story
    bands = simulation._bands if simulation else {}
    instance, trips = sketch.instance, (*verdict.pickups, *verdict.deliveries)
    frame = sketch.fitting(MAP_WIDTH, MAP_MARGIN, MAP_WIDTH // 2)
    pixels, shares = frame.pixels(sketch.points), inbound_shares(instance, verdict.pickups)
    places = dict(zip(instance.index.position, pixels.round(1).tolist()))
    routes: list[dict[str, Any]] = [
        {
            "trip": trip,
            "tour": tour,
            "is_pickup": trip.is_pickup,
            "is_first": trip is tour[0],
            "is_last": trip is tour[-1],
            "colour": "#6b7580" if trip.is_pickup else colour(trip.tour - 1),
            **_drawing([frame.pixels(leg) for leg in sketch.legs(trip)]),
            "stops": stops_of(instance, tour, trip),
            "bands": bands.get(trip.name, ()),
        }
        for tour in verdict.vehicles
        for trip in tour
    ]
    figures = (
        [("The best feasible plan as the search went on", inline_svg(plot_convergence(history)))]
        if len(history) > bool(reliability)
        else []
    )
    if sum(run.feasible for run in runs) > 1:
        figures.append((f"The spread over {len(runs)} seeds", inline_svg(plot_seeds(runs))))
    percent, ticks = _time_axis(trips, [high for own in bands.values() for _, high in own])
    price = inline_svg(plot_reliability(reliability, verdict.cost.total)) if reliability else None
    return render(
        "plan.html", title=instance.name, instance=instance, verdict=verdict, trips=trips, routes=routes, places=places,
        map_size=frame.size, is_derived=sketch.axis_names is None, has_roads=bool(sketch.roads),
        fleet=_fleet(instance, verdict), journeys=journeys_of(verdict), carrier_name=carrier_name, door_name=door_name,
        numbers={route["trip"].name: number for number, route in enumerate(routes)},
        fineness=min(1, (120 / max(1, len(instance.customers))) ** 0.35), percent=percent, ticks=ticks, figures=figures,
        labels=labels_that_fit(list(places), pixels, len(instance.docks), frame.size, LABEL_HEIGHT),
        remarks=remarks_on(instance, verdict), changes=changes,
        simulation=simulation, reliability=reliability, price_of_reliability=price, limits=LIMITS,
        riskiest=_riskiest(verdict, simulation) if simulation else [],
        knows_fuel=all(trip.vehicle.curb_weight for trip in trips),
        name_of=name_of, door_chart=inline_svg(door_chart(instance, verdict)) if verdict.queues.is_timed else None,
        loading=loading_lists(instance, verdict), docks=[_doors(verdict, dock, shares) for dock in instance.docks],
    )  # fmt: skip


def _drawing(legs: Sequence[Floats]) -> dict[str, Any]:
    """Each leg as SVG's points, and each arrow's place and heading."""
    arrows = [
        (*place.round(1), round(math.degrees(math.atan2(down, right)))) for place, (right, down) in arrows_on(legs)
    ]
    return {
        "legs": [" ".join(f"{x},{y}" for x, y in _thinned(leg).round(1).tolist()) for leg in legs],
        "arrows": arrows,
    }


def _thinned(leg: Floats) -> Floats:
    has_moved = np.diff(leg[:-1] // _FINEST, axis=0).any(axis=1)
    return leg[np.r_[True, has_moved, True]]


def _riskiest(verdict: Verdict, simulation: Simulation) -> list[dict[str, Any]]:
    stops = {
        call.site: {"trip": trip, "call": call, "band": band}
        for trip in verdict.deliveries
        for call, band in zip(trip.calls, simulation._bands[trip.name])
    }
    shares = [(name, share) for name, share in served_shares(simulation).items() if share < _SAFE_SHARE]
    return [stops[name] | {"share": share} for name, share in shares[:_MOST_RISKS]]


def _time_axis(trips: Sequence[Trip], others: Sequence[float]) -> tuple[Callable[[float], float], list[float]]:
    first = min((min(trip.depart, trip.at_door[0] - trip.queued) for trip in trips), default=0)
    span = max(1, max([*(max(trip.arrive, trip.at_door[1]) for trip in trips), *others], default=0) - first)
    ticks = round_times(first, first + span, _MOST_TICKS)
    return lambda moment: round(min(100, max(0, 100 * (moment - first) / span)), 2), ticks


def _fleet(instance: Instance, verdict: Verdict) -> list[dict[str, Any]]:
    by_type = {name: [day for day in verdict.vehicles if day[0].vehicle.id == name] for name in instance.index.vehicles}
    return [{"id": name, "used": len(days), "trips": [*chain(*days)]} for name, days in by_type.items() if days]


def _doors(verdict: Verdict, dock: Dock, shares: Mapping[tuple[str, str], Mapping[int, float]]) -> dict[str, Any]:
    inbound: dict[int, dict[str, None]] = defaultdict(dict)
    outbound: dict[int, list[str]] = defaultdict(list)
    for trip in verdict.pickups:
        if trip.end == dock.id:
            inbound[trip.door] |= dict.fromkeys(name for call in trip.calls for name in call.amounts)
    for number, trip in enumerate(verdict.deliveries, 1):
        if trip.start == dock.id:
            outbound[trip.door].append(str(number))
    flows = [flow for flow in verdict.flows if flow.dock == dock.id]
    return {
        "id": dock.id,
        "ready": verdict.ready[dock.id],
        "inbound": {door: list(inbound[door]) for door in range(1, dock.inbound_doors + 1)},
        "outbound": {door: outbound[door] for door in range(1, dock.outbound_doors + 1)},
        "flows": flows,
        "transfers": transfer_list(verdict, dock.id),
        "shares": {flow.commodity: shares.get((dock.id, flow.commodity), {flow.inbound_door: 1}) for flow in flows},
        "heaviest": max((flow.tonnes for flow in flows), default=1),
    }

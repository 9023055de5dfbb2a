"""A plan as GeoJSON: a point for each site, and a line for each route."""

from itertools import pairwise
from typing import Any

from jaxroute.errors import InputError
from jaxroute.model.checking.checker import Verdict
from jaxroute.model.instance import Instance
from jaxroute.model.records import SITE_TABLES, Site, Trunk, Vehicle
from jaxroute.model.timetable import Trip
from jaxroute.report.pages import clock
from jaxroute.report.plan.sketch import Lines


def require_positions(instance: Instance) -> None:
    if missing := [site.id for site in instance.sites if site.lon is None]:
        raise InputError(
            f"GeoJSON needs lat and lon, and site {missing[0]!r} has none; add them, or choose .svg or .png"
        )


def feature_collection(instance: Instance, verdict: Verdict, roads: Lines) -> dict[str, Any]:
    places = {site.id: list(site.lon_lat) for site in instance.sites}

    def line_of(trip: Trip) -> list[list[float]]:
        line = [places[trip.start]]
        for start, end in pairwise(trip.path):
            between = roads[start, end].tolist() if (start, end) in roads else []
            line += [*(point for point in between if point not in (places[start], places[end])), places[end]]
        return line

    def feature(kind: str, coordinates: Any, **properties: Any) -> dict[str, Any]:
        return {"type": "Feature", "geometry": {"type": kind, "coordinates": coordinates}, "properties": properties}

    def notes(row: Site | Vehicle | Trunk) -> dict[str, Any]:
        return {"notes": dict(row.notes)} if row.notes else {}

    served: dict[str, dict[str, str]] = {
        call.site: {"route": trip.name, "arrive": clock(call.arrive)}
        for trip in verdict.deliveries
        for call in trip.calls
    }
    for row in instance.consignments:
        served.setdefault(row.id, {})["supplier"] = str(row.supplier)
    served |= {name: {"unserved": reason} for name, reason in verdict.unserved}
    points = [
        feature(
            "Point", places[site.id], id=site.id, role=table.removesuffix("s"), **served.get(site.id, {}), **notes(site)
        )
        for table in SITE_TABLES
        for site in getattr(instance, table)
    ]
    lines = [
        feature(
            "LineString",
            line_of(trip),
            route=trip.name,
            vehicle=trip.vehicle.id,
            **trip.place_in_tour,
            **({"consignments": [name for names in trip.consignments for name in names]} if trip.consignments else {}),
            door=trip.door,
            stops=trip.path,
            tonnes=round(trip.load, 6),
            **({"tonnes_back": round(trip.handed_back.tonnes, 6)} if trip.after_stops else {}),
            **({"pauses": [f"{clock(own.begin)} {own.name}" for own in trip.pauses]} if trip.pauses else {}),
            km=round(trip.distance, 3),
            cost=round(trip.cost, 2),
            **notes(trip.vehicle),
        )
        for trip in (*verdict.pickups, *verdict.deliveries)
    ]
    trunks = [
        feature(
            "LineString",
            [places[trunk.start], places[trunk.end]],
            route=f"trunk {trunk.id}",
            stops=[trunk.start, trunk.end],
            consignments=list(names),
            tonnes=round(load, 6),
            cost=trunk.cost,
            **notes(trunk),
        )
        for trunk, names, load in verdict.trunks
    ]
    return {"type": "FeatureCollection", "features": points + lines + trunks}

"""Drives a plan's routes: times, loads, distances, litres and what each route costs."""

from jaxroute.model.timetable.deliveries import delivery_legs, drive_tour, drive_tours, not_before
from jaxroute.model.timetable.pickups import drive_pickup, drive_pickups, visits_of
from jaxroute.model.timetable.trips import Call, Charges, Tour, Trip, name_of

__all__ = [
    "Call",
    "Charges",
    "Tour",
    "Trip",
    "delivery_legs",
    "drive_pickup",
    "drive_pickups",
    "drive_tour",
    "drive_tours",
    "name_of",
    "not_before",
    "visits_of",
]

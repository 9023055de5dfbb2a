"""Drives a plan's routes: times, loads, distances, litres and what each route costs."""

from jaxroute.model.timetable.deliveries import delivery_legs, drive_tour, drive_tours, not_before
from jaxroute.model.timetable.handover import Handover, drive_inbound
from jaxroute.model.timetable.pickups import drive_pickup, drive_pickups, visits_of
from jaxroute.model.timetable.trips import Call, Cargo, Charges, Pause, Tour, Trip, days_of, name_of

__all__ = [
    "Call",
    "Cargo",
    "Charges",
    "Handover",
    "Pause",
    "Tour",
    "Trip",
    "days_of",
    "delivery_legs",
    "drive_inbound",
    "drive_pickup",
    "drive_pickups",
    "drive_tour",
    "drive_tours",
    "name_of",
    "not_before",
    "visits_of",
]

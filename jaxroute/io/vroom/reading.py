"""From VROOM's jobs, vehicles and matrices to customers, docks, types of vehicle and profiles."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from jaxroute import limits
from jaxroute.errors import InputError, abridged, note, warn
from jaxroute.io.tables.cells.hours import one_window
from jaxroute.io.vroom.records import Amounts, Input, Job, Matrices, Vehicle, unequalled
from jaxroute.model.values.fields import STAND_IN
from jaxroute.model.values.validation import SourcedRow, explained

_SECONDS, _METRES, _KG = 60, 1000, 1000  # in a minute, a km and a tonne
_MOST_TONNES, _NO_ROOM = 100, 1e-9
Place = int | tuple[float, float] | None


def is_vroom(data: Mapping[str, Any]) -> bool:
    return "format" not in data and "vehicles" in data and not data.keys().isdisjoint(("jobs", "shipments"))


def parse_vroom(data: Mapping[str, Any]) -> dict[str, Any]:
    with explained(Input, data, also=list(unequalled(data))):
        given = Input.model_validate(data)
    limits.refuse_beyond(limits.MOST_SITES, len(given.jobs), "jobs")
    reader = _Reader(given)
    if problems := list(reader.problems()):
        raise InputError(*problems)
    return reader.instance()


class _Reader:
    def __init__(self, given: Input) -> None:
        self._jobs, self._vehicles = given.jobs, given.vehicles
        self._matrices = ({} if given.matrix is None else {"car": Matrices(durations=given.matrix)}) | dict(
            given.matrices
        )
        self._profiles = list(dict.fromkeys(vehicle.profile for vehicle in given.vehicles))
        self._homes = {self._start_of(vehicle): vehicle for vehicle in given.vehicles}
        self._docks = {place: f"start {number}" for number, place in enumerate(self._homes, 1)}
        self._is_in_kg = max((own.capacity[0] for own in given.vehicles if own.capacity), default=0) > _MOST_TONNES
        self._wants_km = any(own.costs.per_km or own.max_distance is not None for own in given.vehicles)

    def _start_of(self, vehicle: Vehicle) -> Place:
        return vehicle.start_index if self._matrices else vehicle.start

    def _place_of(self, job: Job) -> Place:
        return job.location_index if self._matrices else job.location

    def problems(self) -> Iterator[str]:
        size = len(self._vehicles[0].capacity)
        sites: list[tuple[str, str, Vehicle | Job, Place, list[Amounts]]] = [
            *(("vehicles", "start", own, self._start_of(own), [own.capacity]) for own in self._vehicles),
            *(
                ("jobs", "location", own, self._place_of(own), [own.delivery or own.amount, own.pickup])
                for own in self._jobs
            ),
        ]
        rows = min((len(own) for each in self._matrices.values() for _, own in each if own is not None), default=0)
        for table, key, row, place, amounts in sites:
            where, key = f"{table} (id {row.id!r})", key + "_index" * bool(self._matrices)
            if place is None:
                yield f"{where}, {key}: is missing; add it"
            elif isinstance(place, int) and place >= rows:
                yield f"{where}, {key}: is {place}, but a matrix has {rows} rows; count from 0"
            if any(len(own) != size and (own or table == "vehicles") for own in amounts):
                yield f"{where}: its amounts are not {size}, as in the first vehicle's capacity; give as many"
        for name in self._profiles if self._matrices else ():
            own = self._matrices.get(name, Matrices())
            if own.durations is None:
                yield f"matrices.{name}.durations: is missing, and a vehicle has that profile; add it"
            elif self._wants_km and (own.distances is None or own.costs is not None):
                yield f"matrices.{name}: per_km and max_distance need distances, and no costs; mend that"
        if len({job.priority for job in self._jobs}) > 1:
            yield "jobs, priority: jaxroute has no equal of this; remove it, convert, and give each job a skip_cost"

    def instance(self) -> dict[str, Any]:
        opens = min(own.time_window[0] if own.time_window else 0 for own in self._vehicles) / _SECONDS
        docks = [
            {"id": self._docks[place], **_position(vehicle.start), "opens": opens}
            for place, vehicle in self._homes.items()
        ]
        alike = defaultdict(list)
        for own in self._vehicles:
            breaks = tuple((pause.time_windows, pause.service) for pause in own.breaks)
            alike[own.model_copy(update={"id": "", "description": "", "breaks": breaks})].append(own)
        self._own_up()
        return {
            "docks": docks,
            "customers": [self._customer(number, job) for number, job in enumerate(self._jobs, 1)],
            "vehicles": [self._type(vehicles) for vehicles in alike.values()],
            "rules": {"windows": "hard", "flexible_departure": True},
            "network": self._network(),
        }

    def _loads(self, amounts: Sequence[float], weight: str, space: str) -> dict[str, Any]:
        """The first is a weight, and the others are kinds of space."""
        kinds = {f"amount {number}": amount for number, amount in enumerate(amounts[1:], 2)}
        return {weight: amounts[0] / (_KG if self._is_in_kg else 1), space: kinds} if amounts else {}

    def _customer(self, number: int, job: Job) -> SourcedRow:
        row = SourcedRow(f"jobs row {number}")
        row |= {"id": job.id, **_position(job.location), "demand": 0, "skills": job.skills}
        row |= {
            "service": job.service / _SECONDS,
            "setup": job.setup / _SECONDS,
            "notes": {"description": job.description},
        }
        row |= self._loads(job.delivery or job.amount, "demand", "space") | self._loads(
            job.pickup, "collect", "collect_space"
        )
        if windows := [(start / _SECONDS, end / _SECONDS) for start, end in job.time_windows]:
            row |= dict(zip(("earliest", "latest", "closed"), one_window(windows)))
        return row

    def _type(self, vehicles: Sequence[Vehicle]) -> SourcedRow:
        own, row = vehicles[0], SourcedRow("vehicles")
        notes = {
            "vehicles": [each.id for each in vehicles],
            "description": [each.description for each in vehicles],
            "type": [own.type],
        }
        row |= {"id": own.id, "count": len(vehicles), "dock": self._docks[self._start_of(own)], "returns": own.returns}
        row |= {"capacity": STAND_IN, **self._loads(own.capacity, "capacity", "space"), "skills": own.skills}
        row |= {
            "capacity": row["capacity"] or _NO_ROOM,
            "max_stops": own.max_tasks,
            "time_factor": 1 / own.speed_factor,
        }
        row |= {"notes": {name: ", ".join(dict.fromkeys(filter(None, texts))) for name, texts in notes.items()}}
        row |= dict(zip(("starts", "ends"), (edge / _SECONDS for edge in own.time_window or ())))
        row |= {"max_distance": None if own.max_distance is None else own.max_distance / _METRES, **self._prices(own)}
        row |= {"profile": own.profile} if self._matrices and own.profile != self._profiles[0] else {}
        row["breaks"] = [
            {"earliest": start / _SECONDS, "latest": end / _SECONDS, "minutes": pause.service / _SECONDS}
            for pause in own.breaks
            for start, end in pause.time_windows
        ]
        return row

    def _prices(self, vehicle: Vehicle) -> dict[str, float]:
        """VROOM pays for the time at the wheel. So where no km are wanted, a km here stands for a minute's drive."""
        costs, per_minute = vehicle.costs, vehicle.costs.per_hour / 60 / vehicle.speed_factor
        if not self._matrices:
            return {"fixed_cost": costs.fixed, "distance_cost": costs.per_km + per_minute}
        if self._wants_km:
            return {"fixed_cost": costs.fixed, "distance_cost": costs.per_km, "hourly_cost": costs.per_hour}
        has_costs = self._matrices[vehicle.profile].costs is not None
        return {"fixed_cost": costs.fixed, "distance_cost": _SECONDS if has_costs else per_minute}

    def _network(self) -> dict[str, Any]:
        if not self._matrices:
            return {}
        places = np.array([*self._homes, *map(self._place_of, self._jobs)])
        legs = np.ix_(places, places)

        def roads(own: Any) -> dict[str, np.ndarray]:
            lengths = (
                own.distances / _METRES
                if self._wants_km
                else (own.durations if own.costs is None else own.costs) / _SECONDS
            )
            return {"distance": lengths[legs], "duration": own.durations[legs] / _SECONDS}

        first, *others = self._profiles
        return roads(self._matrices[first]) | {"profiles": {name: roads(self._matrices[name]) for name in others}}

    def _own_up(self) -> None:
        unit = "kg" if self._is_in_kg else "tonnes"
        note(f"is read as VROOM's input. Its first amounts are taken for {unit}, and alike vehicles become one type")
        if not self._matrices:
            warn("has no matrices, so vehicles go straight at 60 km/h; for real roads, use `jaxroute roads`")
        elif not self._wants_km:
            note(
                "VROOM prices travel time, so each km here stands for a minute's drive, or for 60 of a matrix of costs"
            )
        elif paid := [own.id for own in self._vehicles if own.costs.per_hour]:
            warn(
                f"vehicles {abridged(paid)}: per_hour becomes hourly_cost, which pays for service and waiting too; "
                "set per_hour to 0 to pay by the km alone"
            )
        if any(own.breaks for own in self._vehicles):
            note("VROOM takes every break, and jaxroute only those of a tour that is out throughout their window")


def _position(point: tuple[float, float] | None) -> dict[str, float]:
    return dict(zip(("lon", "lat"), point or ()))

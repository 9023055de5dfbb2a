"""The search's defaults, and how they scale to an instance. `scripts/ablation.py` measures them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jaxroute.search.encoding import Encoding
from jaxroute.search.memetic.moves import Move
from jaxroute.search.memetic.settings import Settings
from jaxroute.search.units import HOP

STEPS = 256  # in a generation
GPU_POPULATION = 64


@dataclass(frozen=True)
class Tuning:
    first_temperature: float = 1.0  # in hops
    last_temperature: float = 0.02
    mean_removed: float = 10
    longest_string: float = 10
    repair_share: float = 0.5
    feasible_share: float = 0.3
    adaptation: float = 0.002
    van_softness: float = 0.0
    truck_softness: float = 0.5
    forklift_softness: float = 0.5
    softness_ends: float = 0.6
    selections: int = 20
    selection_from: float = 0.2
    replaced_share: float = 0.25
    # Each move's share of the steps; plain ruin and recreate has the rest.
    dissolve: float = 0.02
    open: float = 0.02
    tails: float = 0.08
    reversal: float = 0.04
    swap: float = 0.02
    crossover: float = 0.02
    retype: float = 0.04
    docks: float = 0.06
    doors: float = 0.06
    pickups: float = 0.08




def cpu_population(num_customers: int) -> int:
    return 2


def default_generations(num_customers: int) -> int:
    return 500


def _route_price(encoding: Encoding) -> float:
    """Roughly what one more delivery route costs."""
    vans, geometry = encoding.problem.vans, encoding.geometry
    return float(np.max(vans.fixed_cost)) + HOP * (2 + 2 * geometry.reach_km / (geometry.hop_km or 1))


def _truck_km_price(encoding: Encoding) -> float:
    trucks, problem = encoding.problem.trucks, encoding.problem
    half_loaded = trucks.curb_cost + problem.terms.load_cost * np.minimum(trucks.capacity, np.sum(problem.customers.load)) / 2
    return float(np.max(trucks.distance_cost + problem.roads.level_pull * half_loaded))


def _truck_price(encoding: Encoding) -> float:
    return float(np.max(encoding.problem.trucks.fixed_cost)) + 2 * encoding.geometry.reach_km * _truck_km_price(encoding)


def fair_penalties(encoding: Encoding) -> np.ndarray:
    """Where the penalties on overload, overtime and shortage start."""
    problem = encoding.problem
    mean_load = max(1.0, float(np.sum(problem.customers.load) / problem.terms.num_customers))
    route = _route_price(encoding)
    return np.array([route / mean_load, 4 * HOP / encoding.units.hop_ticks, 4 * (route + _truck_price(encoding)) / mean_load], np.float32)


def _schedule(encoding: Encoding, tuning: Tuning) -> np.ndarray:
    """The moves of a generation, evenly mixed. Those that the instance has no use for give up their steps."""
    instance, problem = encoding.instance, encoding.problem
    has_pickups = bool(instance.suppliers)
    is_useful = {
        Move.RETYPE: len({(van.capacity, van.speed, van.fixed_cost, van.distance_cost, van.max_duration, van.curb_weight, van.frontal_area) for van in instance.vehicles if van.role == "delivery"}) > 1,
        Move.DOCKS: len(instance.docks) > 1,
        Move.DOORS: has_pickups and max(np.max(problem.docks.outbound_doors), np.max(problem.docks.inbound_doors)) > 1,
        Move.PICKUPS: has_pickups,
    }
    counts = {move: round(STEPS * getattr(tuning, move.name.lower()) * is_useful.get(move, True)) for move in list(Move)[2:]}
    counts[Move.STRINGS] = STEPS - 1 - sum(counts.values())
    spread = sorted(((turn + 0.5) / count, move) for move, count in counts.items() for turn in range(count))
    return np.array([Move.NONE, *(move for _, move in spread)], np.int32)


def settings_for(encoding: Encoding, tuning: Tuning) -> Settings:
    problem = encoding.problem
    numbers: dict[str, Any] = {
        "first_temperature": tuning.first_temperature * HOP,
        "last_temperature": tuning.last_temperature * HOP,
        "mean_removed": tuning.mean_removed,
        "longest_string": tuning.longest_string,
        "repair_share": tuning.repair_share,
        "fair_penalties": fair_penalties(encoding),
        "tightening": 1 + tuning.adaptation * tuning.feasible_share,
        "loosening": 1 - tuning.adaptation * (1 - tuning.feasible_share),
        "breach_price": 1000 * (_route_price(encoding) + _truck_price(encoding)),
        "truck_price": _truck_price(encoding),
        "truck_km_price": _truck_km_price(encoding),
        "softness": [tuning.van_softness, tuning.truck_softness, tuning.forklift_softness],
        "softness_ends": tuning.softness_ends,
    }
    truck_load = np.max(np.where(problem.trucks.count > 0, problem.trucks.capacity, 1))
    wholes: dict[str, Any] = {"truck_load": np.int32(truck_load), "schedule": _schedule(encoding, tuning)}
    return Settings(**{name: np.asarray(value, np.float32) for name, value in numbers.items()} | wholes)

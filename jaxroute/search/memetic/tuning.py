"""The search's defaults, and how they scale to an instance. `scripts/ablation.py` measures them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxroute.model.departures import may_hold_docks_back
from jaxroute.model.instance import Instance
from jaxroute.search.memetic.moves.kinds import Move
from jaxroute.search.memetic.moves.ruin import MOST_REMOVED
from jaxroute.search.memetic.schedules import STRICTNESS
from jaxroute.search.memetic.settings import Excesses, Settings
from jaxroute.search.memetic.sizing import padded
from jaxroute.search.problem.arrays import Fleet, Problem
from jaxroute.search.problem.encoding import Encoding
from jaxroute.search.problem.shape import fleet_of
from jaxroute.search.problem.units import DAY_TICKS, HOP

STEPS = 256  # in a generation
_ROUTES_TO_MEND = 4
_HOP_PARTS = 64
_ROUTES_FOR_A_CUSTOMER = 10
_BREACH_IN_BIDS = 64
_SKIPS_AN_EXCESS = 8  # for as much as a typical order, or hop
_NUDGE_HOPS = 16
_LEAST_EXCESS = 0.02  # of a typical order, or hop
_IF_ALL_ARE_OPTIONAL = {"open": 7.5, "dissolve": 2, "handover": 0.5, "cooling": 1.7}  # factors on the tuning


@dataclass(frozen=True)
class Tuning:
    first_temperature: float = 1.6  # in hops
    trip_temperature: float = 0.2  # in forklift trips, where that is hotter
    cooling: float = 30  # the first temperature over the last
    mean_removed: float = 12
    mean_removed_with_pickups: float = 10
    longest_string: float = 8
    repair_share: float = 0.5
    far_share: float = 0.05
    refit_share: float = 0.9
    feasible_share: float = 0.3
    adaptation: float = 0.003
    fever: float = 0.35
    stiffness: float = 1.0  # for a typical order
    truck_softness: float = 0.5
    forklift_softness: float = 0.5
    softness_ends: float = 0.5
    selections: int = 64
    takeovers: float = 6  # how often in a run one individual's offspring could replace all others
    diversity: float = 0.4  # the share of their legs in which survivors should differ; it falls to 0
    crossover_share: float = 0.8  # of the replaced individuals; the others become copies
    crossover_from: int = 24  # selections in a run. A child takes steps to mend, which a shorter run can't spare
    crossover_ends: float = 0.9
    own_best_share: float = 0.4  # of the donors; those that are neither of these are survivors
    run_best_share: float = 0.1
    territories_end: float = 0.95
    relocation_share: float = 0.1  # of the replaced individuals
    relocation_ends: float = 0.45
    served_share: float = 0.7
    most_invited: int = 12
    bold_share: float = 0.6
    boldness: float = 2.5
    first_boldness: float = 30.0
    generosity: float = 1.0
    generosity_ends: float = 0.2
    # Each move's share of the steps; plain ruin and recreate has the rest.
    dissolve: float = 0.02
    purge: float = 0.08
    open: float = 0.02
    tails: float = 0.07
    handover: float = 0.2
    reversal: float = 0.02
    retype: float = 0.04
    docks: float = 0.06
    doors: float = 0.06
    pickups: float = 0.08
    trips: float = 0.12
    queue: float = 0.08
    hold: float = 0.02


def _for_optional_customers(instance: Instance, tuning: Tuning) -> Tuning:
    """The more of them may be left out, the more a plan turns on which routes exist at all, and on small margins."""
    share = sum(instance.skip_price(row) is not None for row in instance.customers) / len(instance.customers)
    factors = _IF_ALL_ARE_OPTIONAL.items()
    return replace(tuning, **{name: getattr(tuning, name) * (1 + share * (factor - 1)) for name, factor in factors})


def heat_of(island: int, num_customers: int, has_initial: bool) -> float:
    """Half the individuals keep close to an initial plan. A small instance has time to start some much hotter."""
    if has_initial and island % 2 == 0:
        return 0.1
    return 2.0 ** (island % 4) if num_customers <= 25 else 1.0


def may_close_docks(instance: Instance) -> bool:
    """Leaving a dock unused can save whole pickups, and is a long way from a plan that uses all of them."""
    return bool(instance.suppliers) and len(instance.docks) > 1 and not instance.rules.use_all_doors


def _route_price(encoding: Encoding) -> float:
    """Roughly what one more delivery route costs."""
    vans, geometry = encoding.problem.vans, encoding.geometry
    return float(np.max(vans.fixed_cost)) + HOP * (2 + 2 * geometry.reach_km / (geometry.hop_km or 1))


def _km_prices(problem: Problem, fleet: Fleet) -> Any:
    half_loaded = (
        fleet.curb_cost + problem.terms.load_cost * np.minimum(fleet.capacity, np.sum(problem.customers.load)) / 2
    )
    return fleet.distance_cost + half_loaded


def _truck_km_price(encoding: Encoding) -> float:
    return float(np.max(_km_prices(encoding.problem, encoding.problem.trucks)[: encoding.needs.truck_types]))


def _truck_price(encoding: Encoding) -> float:
    driving = 2 * encoding.geometry.reach_km * _truck_km_price(encoding)
    return float(np.max(encoding.problem.trucks.fixed_cost)) + driving


def _mean_load(encoding: Encoding) -> float:
    return max(1.0, float(np.sum(encoding.problem.customers.load) / encoding.problem.terms.num_customers))


def _excesses(*values: float) -> Any:
    return Excesses(*np.array(values, np.float32))


def room_for(encoding: Encoding) -> tuple[int, int]:
    """The customers on the bench, and the visits of a pool, that the instance's own class of size has room for."""
    own, shape = padded(encoding.needs), encoding.shape
    return min(own.stops, shape.stops) - shape.routes, min(own.visits, shape.visits)


def fair_penalties(encoding: Encoding) -> Excesses:
    """On overload, overtime and shortage: about what mending them costs."""
    mean_load, route = _mean_load(encoding), _route_price(encoding)
    return _excesses(
        route / mean_load, 4 * HOP / encoding.units.hop_ticks, 4 * (route + _truck_price(encoding)) / mean_load
    )


def first_penalties(encoding: Encoding) -> Excesses:
    """No order may look worth breaking a limit for: a short run would end before the penalties had caught up."""
    fair, prices = fair_penalties(encoding), encoding.problem.customers.skip_cost
    worth = _SKIPS_AN_EXCESS * float(np.mean(prices[prices > 0])) if prices is not None and prices.any() else 0
    typical = np.array([_mean_load(encoding), encoding.units.hop_ticks, _mean_load(encoding)])
    return _excesses(*np.maximum(fair, worth / typical))


def _schedule(encoding: Encoding, tuning: Tuning) -> np.ndarray:
    """The moves of a generation, evenly mixed. Those that the instance has no use for give up their steps."""
    instance, problem = encoding.instance, encoding.problem
    has_pickups, features = bool(instance.suppliers), encoding.needs.features
    doors = max(np.max(problem.docks.outbound_doors), np.max(problem.docks.inbound_doors))
    kinds = {van.model_copy(update={"id": "", "dock": None, "count": None}) for van in fleet_of(instance, "delivery")}
    is_useful = {
        Move.HANDOVER: features.due_times,
        Move.RETYPE: len(kinds) > 1,
        Move.DOCKS: len(instance.docks) > 1,
        Move.DOORS: (has_pickups or features.loading) and doors > 1,
        Move.PURGE: has_pickups and len(instance.commodities) > 1,
        Move.PICKUPS: has_pickups,
        Move.TRIPS: features.tours,
        Move.QUEUE: features.loading,
        Move.HOLD: features.after_pickup and may_hold_docks_back(instance),
    }
    shares = {move: getattr(tuning, move.name.lower(), 0) for move in Move if is_useful.get(move, True)}
    counts = {move: round(STEPS * share) for move, share in shares.items()}
    counts[Move.STRINGS] = STEPS - 1 - sum(counts.values())
    spread = sorted(((turn + 0.5) / count, move) for move, count in counts.items() for turn in range(count))
    return np.array([Move.NONE, *(move for _, move in spread)], np.int32)


def _for_skipping(encoding: Encoding, tuning: Tuning) -> dict[str, float]:
    """A best effort pays more for a customer than a route, a pickup, a day's delay and some skip costs come to."""
    problem, missing_price = encoding.problem, 0.0
    if encoding.best_effort:
        per_tick = problem.terms.late_cost + problem.terms.early_cost if encoding.needs.features.soft_windows else 0
        per_tick += np.max(problem.vans.wage) if encoding.shape.features.waged else 0
        displaced = np.sort(problem.customers.skip_cost)[-MOST_REMOVED:].sum()
        routes = _route_price(encoding) + _truck_price(encoding) * bool(encoding.instance.suppliers)
        missing_price = float(_ROUTES_FOR_A_CUSTOMER * routes + per_tick * DAY_TICKS + displaced)
    names = "served_share", "bold_share", "boldness", "first_boldness", "generosity", "generosity_ends"
    return {"missing_price": missing_price, **{name: getattr(tuning, name) for name in names}}


def settings_for(encoding: Encoding, tuning: Tuning) -> Settings:
    problem, tuning = encoding.problem, _for_optional_customers(encoding.instance, tuning)
    trip = float(np.max(problem.docks.crossing_cost)) * bool(encoding.instance.suppliers)
    hottest = max(tuning.first_temperature * HOP * encoding.sparseness, min(tuning.trip_temperature * trip, 8 * HOP))
    mean_load, km_grains = _mean_load(encoding), _HOP_PARTS / (encoding.geometry.hop_km or 1)
    skipping = _for_skipping(encoding, tuning) if encoding.shape.features.skipping else {}
    highest_bid = max(skipping["missing_price"], np.max(problem.customers.skip_cost)) if skipping else 0
    numbers: dict[str, Any] = {
        "first_temperature": hottest,
        "last_temperature": hottest / tuning.cooling,
        "mean_removed": tuning.mean_removed_with_pickups if encoding.instance.suppliers else tuning.mean_removed,
        "longest_string": tuning.longest_string,
        "repair_share": tuning.repair_share,
        "far_share": tuning.far_share,
        "refit_share": tuning.refit_share,
        "mean_load": mean_load,
        "km_grains": km_grains,
        "van_km_prices": _km_prices(problem, problem.vans) / km_grains,
        "tightening": 1 + tuning.adaptation * tuning.feasible_share,
        "loosening": 1 - tuning.adaptation * (1 - tuning.feasible_share),
        "fever": tuning.fever,
        "stiffness": tuning.stiffness / mean_load,
        "breach_price": max(10_000 * (_route_price(encoding) + _truck_price(encoding)), _BREACH_IN_BIDS * highest_bid),
        "truck_price": _truck_price(encoding),
        "truck_km_price": _truck_km_price(encoding),
        "truck_softness": tuning.truck_softness,
        "forklift_softness": tuning.forklift_softness,
        "softness_ends": tuning.softness_ends,
        "relocation_ends": tuning.relocation_ends * may_close_docks(encoding.instance),
    }
    numbers |= skipping
    if encoding.shape.features.loading or encoding.shape.features.unloading:
        numbers["nudge"] = _NUDGE_HOPS * encoding.units.hop_ticks
    if encoding.shape.features.spaced:
        numbers["space_loads"] = (
            mean_load * problem.terms.num_customers / np.maximum(problem.customers.space.sum(axis=0), 1)
        )
    truck_load = np.max(np.where(problem.trucks.available > 0, problem.trucks.capacity, 1))
    fields: dict[str, Any] = {name: np.asarray(value, np.float32) for name, value in numbers.items()}
    fields |= {"truck_load": np.int32(truck_load), "schedule": _schedule(encoding, tuning)}
    fields |= dict(zip(("bench_room", "most_visits"), np.array(room_for(encoding), np.int32)))
    fields |= {"most_invited": np.int32(tuning.most_invited)} if skipping else {}
    least = np.ceil(_LEAST_EXCESS * np.array([mean_load, encoding.units.hop_ticks, mean_load]))
    fair = fair_penalties(encoding)
    # Mending even the least excess may take a route of its own, or leaving a customer out.
    highest = np.maximum(
        STRICTNESS * np.array(fair), _ROUTES_TO_MEND * max(_route_price(encoding), highest_bid) / least
    )
    return Settings(
        fair_penalties=fair, least_excesses=_excesses(*least), highest_penalties=_excesses(*highest), **fields
    )

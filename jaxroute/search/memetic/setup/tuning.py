"""The search's defaults, and how they scale to an instance. `scripts/ablation.py` measures them."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxroute.model.commitments import commitments_of
from jaxroute.model.departures import may_hold_docks_back
from jaxroute.model.instance import Instance
from jaxroute.search.kernel import NEVER
from jaxroute.search.memetic.chain.schedules import STRICTNESS
from jaxroute.search.memetic.moves.kinds import Move
from jaxroute.search.memetic.moves.ruin import MOST_REMOVED
from jaxroute.search.memetic.settings import Excesses, MeetingSettings, PickupSettings, Settings, SkipSettings
from jaxroute.search.memetic.setup.sizing import padded
from jaxroute.search.problem.encoding import Encoding
from jaxroute.search.problem.neighbours import CLOSEST, typical
from jaxroute.search.problem.nodes import change_price
from jaxroute.search.problem.profile import has_due_times, waits_for_pickups
from jaxroute.search.problem.shape import fleet_of
from jaxroute.search.problem.units import DAY_TICKS, HOP, MOST_LOAD
from jaxroute.search.problem.visits import size_of
from jaxroute.search.tunables import SETTINGS

STEPS = 256  # in a generation
HEATS = 4  # at which individuals may begin
LEAST_SHARE, _ALWAYS_SHARED = 150, 1500  # customers: for each individual, or in all, if a plan is to be shared out
LEAST_REGION = 100  # customers, so that it is more than one subproblem
_ROUTES_TO_REPAIR = 4
_HOP_PARTS = 64
_SMALL = 25  # customers
_ROUTES_FOR_A_CUSTOMER = 10
_VIOLATION_IN_ROUTES, _VIOLATION_IN_BIDS = 10_000, 64
_SKIPS_AN_EXCESS = 8  # for as much as a typical order, or hop
_MOST_ON_PICKUPS, _MOST_OTHER_MOVES = 0.98, 0.85
_DEAR_TRUCK, _NUDGE_HOPS = 8, 16  # hops
_LEAST_EXCESS = 0.02  # of a typical order, or hop
_IF_ALL_ARE_OPTIONAL = {"open": 7.5, "dissolve": 2, "handover": 0.5, "cooling": 1.7}  # factors on the tuning


@dataclass(frozen=True)
class Tuning:
    first_temperature: float = 1.6  # in hops
    trip_temperature: float = 0.2  # in forklift trips, where that is hotter
    cooling: float = 30  # the first temperature over the last
    mean_removed: float = 12
    mean_removed_with_pickups: float = 10
    longest_string: float = SETTINGS["longest_string"].default
    repair_share: float = 0.5
    far_share: float = 0.05
    refit_share: float = 0.9
    feasible_share: float = SETTINGS["feasible_share"].default
    adaptation: float = 0.003
    steady_from: float = 200  # customers. The more there are, the longer a search takes to come by each
    steadiness: float = 1.5  # the power of their number by which the adaptation is slowed
    settling: float = 40
    reheating: float = 0.35
    stiffness: float = 1.0  # for a typical order
    truck_softness: float = 0.9
    closing_softness: float = 0.25  # in its place where a dock may close: a wide ramp favours many small docks
    forklift_softness: float = 0.5
    softness_ends: float = 0.5
    selections: int = 64
    takeovers: float = SETTINGS["takeovers"].default
    diversity: float = 0.4  # the share of their legs in which survivors should differ
    crossover_share: float = SETTINGS["crossover_share"].default
    crossover_from: int = 24
    crossover_ends: float = 0.9
    own_best_share: float = SETTINGS["own_best_share"].default
    run_best_share: float = SETTINGS["run_best_share"].default
    decomposition_ends: float = 0.95
    relocation_share: float = 0.1
    relocation_ends: float = 0.45
    served_share: float = 0.7
    most_unserved: int = 12
    bold_share: float = 0.6
    boldness: float = 2.5
    first_boldness: float = 30.0
    generosity: float = 1.0
    generosity_ends: float = 0.2
    pickups: float = 0.8  # the steps for each offer, beside those for each customer
    mean_removed_visits: float = 8
    reload_share: float = 0.3
    ruin_share: float = 0.25
    upgrade_share: float = 0.2
    part_load_share: float = 0.03
    split_price: float = 2.0  # in hops
    imbalance_price: float = 0.1  # in hops, for a typical order
    stranded_price: float = 1.5  # in routes with their trucks, for a consignment at the wrong dock
    first_imbalance_price: float = 0.03  # in trucks. It falls quickly, but is slow to rise
    imbalance_stiffness: float = 0.04
    supply_share: float = 0.15
    overdraw_share: float = 0.5
    balance_share: float = 0.5
    deadline_share: float = 0.5
    first_generations: int = 8
    optimism: float = 1.0  # in hops
    # Each move's share of the steps; plain ruin and recreate has the rest.
    dissolve: float = 0.02
    purge: float = 0.08
    open: float = 0.02
    open_if_small: float = 0.12
    tails: float = 0.07
    handover: float = 0.2
    reversal: float = 0.02
    retype: float = 0.04
    docks: float = 0.06
    doors: float = 0.06
    trips: float = 0.12
    queue: float = 0.08
    hold: float = 0.02
    pair: float = 0.12
    trunk: float = 0.04


def _for_optional_customers(instance: Instance, tuning: Tuning) -> Tuning:
    """The more of them may be left out, the more a plan turns on which routes exist at all, and on small margins."""
    share = sum(instance.skip_price(row) is not None for row in instance.customers) / len(instance.customers)
    factors = _IF_ALL_ARE_OPTIONAL.items()
    return replace(tuning, **{name: getattr(tuning, name) * (1 + share * (factor - 1)) for name, factor in factors})


def _for_instance(instance: Instance, tuning: Tuning) -> Tuning:
    """In a small plan whose sides are synchronised, the best place for a stop is often not the one that looks it."""
    tuning = _for_optional_customers(instance, tuning)
    is_small = (instance.is_synchronised or instance.has_pauses) and size_of(instance) <= _SMALL
    return replace(tuning, open=max(tuning.open, tuning.open_if_small)) if is_small else tuning


def heat_of(island: int, num_customers: int, has_initial: bool) -> float:
    """Half the individuals keep close to an initial plan. A small instance has time to start some much hotter."""
    if has_initial and island % 2 == 0:
        return 0.1
    return 2.0 ** (island % HEATS) if num_customers <= _SMALL else 1.0


def may_close_docks(encoding: Encoding) -> bool:
    """Leaving a dock unused can save whole pickups, and is a long way from a plan that uses all of them."""
    instance = encoding.instance
    may_choose = len(instance.docks) > 1 and not (instance.rules.use_all_doors or instance.consignments)
    may_choose &= not encoding.problem.pins.are_any
    return may_choose and _truck_price(encoding) > _DEAR_TRUCK * HOP


def _route_price(encoding: Encoding) -> float:
    """Roughly what one more delivery route costs."""
    fleet, geometry = encoding.problem.fleet, encoding.geometry
    hops = 2 + 2 * geometry.reach_km / (geometry.hop_km or 1)
    return float(np.max(fleet.fixed_cost * (1 - fleet.is_pickup))) + HOP * hops


def _km_prices(encoding: Encoding) -> Any:
    """[K] Half loaded."""
    fleet, load_cost = encoding.problem.fleet, encoding.problem.terms.load_cost
    return fleet.distance_cost + fleet.curb_cost + load_cost * np.minimum(fleet.capacity, _total_load(encoding)) / 2


def _truck_price(encoding: Encoding) -> float:
    """Roughly what one more pickup costs."""
    fleet = encoding.problem.fleet
    return float(np.max(fleet.is_pickup * (fleet.fixed_cost + 2 * encoding.geometry.reach_km * _km_prices(encoding))))


def _total_load(encoding: Encoding) -> float:
    """Of each customer, what it gets or what it hands back, whichever is more."""
    handed_back = np.rint(encoding.units.weights([row.collect for row in encoding.instance.customers]))
    return float(np.sum(np.maximum(encoding.problem.nodes.load[: handed_back.size], handed_back)))


def _mean_load(encoding: Encoding) -> float:
    return max(1.0, _total_load(encoding) / (size_of(encoding.instance) - len(encoding.instance.consignments)))


def _excesses(*values: float) -> Any:
    return Excesses(*np.array(values, np.float32))


def room_for(encoding: Encoding) -> int:
    """The stops in the subproblem that the instance's own class of size has room for."""
    return min(padded(encoding.needs).stops, encoding.shape.stops) - encoding.shape.routes


def fair_penalties(encoding: Encoding, tuning: Tuning) -> Excesses:
    """About what repairing each excess costs."""
    route = _route_price(encoding)
    imbalance = (
        tuning.stranded_price * (route + _truck_price(encoding))
        if encoding.instance.consignments
        else tuning.imbalance_price * HOP
    )
    prices = route, 4 * HOP, 4 * (route + _truck_price(encoding)), imbalance
    return _excesses(*prices / _typical_excesses(encoding))


def _typical_excesses(encoding: Encoding) -> np.ndarray:
    """An order or a hop, in the units of each."""
    order = _mean_load(encoding)
    return np.array([order, encoding.units.hop_ticks, order, order])


def first_penalties(encoding: Encoding, tuning: Tuning) -> Excesses:
    """No order may look worth breaking a limit for: a short run would end before the penalties had caught up."""
    fair, prices = fair_penalties(encoding, tuning), encoding.problem.nodes.skip_cost
    worth = _SKIPS_AN_EXCESS * float(np.mean(prices[prices > 0])) if prices.any() else 0
    worth = max(worth, _SKIPS_AN_EXCESS * change_price(encoding.instance, encoding.units))
    first = tuning.first_imbalance_price * _truck_price(encoding) / _mean_load(encoding)
    fair = fair._replace(imbalance=np.maximum(fair.imbalance, first))  # type: ignore[arg-type]
    return _excesses(*np.maximum(fair, worth / _typical_excesses(encoding)))


def _useful_moves(encoding: Encoding, role: str) -> list[Move]:
    """Those that can change anything on one side, besides plain ruin and recreate."""
    instance, docks, features = encoding.instance, encoding.problem.docks, encoding.needs.features
    kinds = {row.model_copy(update={"id": "", "dock": None, "count": None}) for row in fleet_of(instance, role)}
    has_usual = role == "delivery" and any(row.vehicle for row in instance.customers)
    is_useful = {Move.RETYPE: len(kinds) > 1 or has_usual, Move.DOCKS: len(instance.docks) > 1}
    if role == "pickup":
        is_useful[Move.DOORS] = features.mixed and np.max(docks.inbound_doors) > 1
    else:
        doors = max(np.max(docks.outbound_doors), np.max(docks.inbound_doors))
        is_useful |= {
            Move.HANDOVER: has_due_times(instance),
            Move.DOORS: (features.two_sides or features.loading) and doors > 1,
            Move.PURGE: features.pickups and len(instance.commodities) > 1,
            Move.TRIPS: features.tours,
            Move.QUEUE: features.loading,
            Move.HOLD: features.unloading and waits_for_pickups(instance) and may_hold_docks_back(instance),
            Move.TRUNK: bool(instance.consignments)
            and len({(row.start, row.end) for row in instance.trunks}) < len(instance.trunks),
        }
    if ties := encoding.problem.ties:
        may_wait: Any = ties.minds_waiting & (instance.rules.flexible_departure == (role == "delivery"))
        if ties.pauses:
            has_say = ties.pauses.trucks_choose if role == "pickup" else instance.rules.flexible_departure
            has_duties = any(row.breaks or row.must_rest for row in fleet_of(instance, role))
            goes_on = has_duties and (features.tours or instance.has_one_fleet)
            may_wait = goes_on or (has_say and (ties.minds_waiting or role == "pickup" or has_duties))
        # A van's change cost depends on its truck, and a step on the pickups doesn't price it again.
        may_pair = role == "delivery" or not commitments_of(instance).change_cost
        is_useful |= {Move.QUEUE: bool(ties.has_queues | may_wait), Move.PAIR: instance.has_one_fleet and may_pair}
    return [Move.DISSOLVE, Move.OPEN, Move.TAILS, Move.REVERSAL, *(move for move in is_useful if is_useful[move])]


def _schedule(encoding: Encoding, tuning: Tuning) -> np.ndarray:
    """[2, steps] The moves of a generation, evenly mixed; and 1 for each that is on the pickups."""
    offers = len(encoding.offers) * (1 if encoding.instance.consignments else tuning.pickups)
    on_pickups = round((STEPS - 1) * min(offers / (offers + len(encoding.instance.customers)), _MOST_ON_PICKUPS))
    spread = []
    for is_pickup, steps in enumerate((STEPS - 1 - on_pickups, on_pickups)):
        moves = _useful_moves(encoding, "pickup" if is_pickup else "delivery")
        shares = {move: getattr(tuning, move.name.lower()) for move in moves}
        scale, counts = min(1, _MOST_OTHER_MOVES / sum(shares.values())), dict[Move, int]()
        for move, share in shares.items():
            counts[move] = min(math.ceil(steps * share * scale - 0.25), steps - sum(counts.values()))
        counts[Move.STRINGS] = steps - sum(counts.values())
        spread += [((turn + 0.5) / count, move, is_pickup) for move, count in counts.items() for turn in range(count)]
    return np.array([(Move.NONE, 0), *(entry[1:] for entry in sorted(spread))], np.int32).T.copy()


def _for_pickups(encoding: Encoding, tuning: Tuning, turns: np.ndarray) -> PickupSettings:
    instance, nodes, roads = encoding.instance, encoding.problem.nodes, encoding.problem.roads
    offers, visits = encoding.problem.offers, encoding.problem.offers.first_visit[: encoding.needs.offers]
    near = nodes.site[roads.neighbours[visits, : 2 * CLOSEST.stop]]
    spacing = typical(encoding.geometry.distance[nodes.site[visits, None], near]) or encoding.geometry.hop_km or 1
    hop = spacing * float(np.max(_km_prices(encoding) * encoding.problem.fleet.is_pickup)) or HOP
    features, goods = encoding.needs.features, np.maximum(offers.commodity, 0)
    minds_amounts = features.fuel or features.mixed or instance.handling.minutes_per_tonne or instance.has_pickup_clock
    return _filled(
        PickupSettings,
        tuning,
        turns=turns,
        supply=np.minimum(np.bincount(goods, offers.supply, encoding.shape.commodities), MOST_LOAD).astype(np.int32),
        mean_removed=tuning.mean_removed_with_pickups if instance.consignments else tuning.mean_removed_visits,
        spacing=spacing,
        part_load_share=tuning.part_load_share * bool(minds_amounts),
        split_price=tuning.split_price * hop,
        stiffness=tuning.imbalance_stiffness / _mean_load(encoding),
        truck_imbalance=_truck_price(encoding) / fair_penalties(encoding, tuning).imbalance,
        optimism=tuning.optimism * HOP,
    )


def _filled(kind: Any, tuning: Tuning, **own: Any) -> Any:
    """Settings with these values, and for the rest the tuning's of the same name. Plain numbers become 32 bits wide."""
    values = (own[name] if name in own else getattr(tuning, name) for name in kind._fields)
    return kind(*(np.float32(value) if isinstance(value, float | int | np.floating) else value for value in values))


def _for_skipping(encoding: Encoding, tuning: Tuning) -> SkipSettings:
    """A best effort pays more for a customer than a route, a pickup, a day's delay and some skip costs come to."""
    problem, missing_price = encoding.problem, 0.0
    if encoding.best_effort:
        per_tick = problem.terms.late_cost + problem.terms.early_cost if encoding.needs.features.soft_windows else 0
        per_tick += np.max(problem.fleet.wage)
        displaced = np.sort(problem.nodes.skip_cost)[-MOST_REMOVED:].sum()
        displaced += MOST_REMOVED * change_price(encoding.instance, encoding.units)
        routes = _route_price(encoding) + _truck_price(encoding) * bool(encoding.instance.suppliers)
        missing_price = float(_ROUTES_FOR_A_CUSTOMER * routes + per_tick * DAY_TICKS + displaced)
    return _filled(SkipSettings, tuning, missing_price=missing_price, most_unserved=np.int32(tuning.most_unserved))


def _for_meetings(encoding: Encoding, tuning: Tuning) -> MeetingSettings:
    """No plan is shared out where docks wait for pickups or routes for each other: each route then depends on all."""
    size, needs = size_of(encoding.instance), encoding.needs.features
    is_free = not encoding.problem.pins.are_any  # or else a child would break commitments, and regions ignore them
    is_separable = is_free and not (waits_for_pickups(encoding.instance) or needs.loading or needs.synchronised)
    return _filled(
        MeetingSettings,
        tuning,
        crossover_share=tuning.crossover_share * is_free,
        least_distance=tuning.diversity * size,
        most_sharing=is_separable * (NEVER if size >= _ALWAYS_SHARED else size // LEAST_SHARE),
        most_regions=np.int32(size // LEAST_REGION),
    )


def settings_for(encoding: Encoding, tuning: Tuning) -> Settings:
    """The tuning in the instance's own units."""
    problem, tuning = encoding.problem, _for_instance(encoding.instance, tuning)
    trip = float(np.max(problem.docks.crossing_cost)) * bool(encoding.instance.suppliers)
    hottest = max(tuning.first_temperature * HOP * encoding.sparseness, min(tuning.trip_temperature * trip, 8 * HOP))
    mean_load, km_grains = _mean_load(encoding), _HOP_PARTS / (encoding.geometry.hop_km or 1)
    skipping = _for_skipping(encoding, tuning) if encoding.shape.features.skipping else None
    highest_bid = max(skipping.missing_price, np.max(problem.nodes.skip_cost)) if skipping else 0
    highest_bid = max(highest_bid, change_price(encoding.instance, encoding.units))
    least, fair = np.ceil(_LEAST_EXCESS * _typical_excesses(encoding)), np.array(fair_penalties(encoding, tuning))
    route, truck, (moves, sides) = _route_price(encoding), _truck_price(encoding), _schedule(encoding, tuning)
    # Repairing even the least excess may take a route of its own, or leaving a customer out.
    highest = np.maximum(STRICTNESS * fair, _ROUTES_TO_REPAIR * max(route, highest_bid) / least)
    return _filled(
        Settings,
        tuning,
        room=np.int32(room_for(encoding)),
        first_temperature=hottest,
        last_temperature=hottest / tuning.cooling,
        mean_removed=tuning.mean_removed_with_pickups if encoding.instance.suppliers else tuning.mean_removed,
        fair_penalties=_excesses(*fair),
        least_excesses=_excesses(*least),
        lowest_penalties=_excesses(*fair / STRICTNESS)._replace(imbalance=fair[-1]),
        highest_penalties=_excesses(*highest),
        last_adaptation=tuning.adaptation
        * min(1, tuning.steady_from / size_of(encoding.instance)) ** tuning.steadiness,
        stiffness=tuning.stiffness / mean_load,
        violation_price=max(_VIOLATION_IN_ROUTES * (route + truck), _VIOLATION_IN_BIDS * highest_bid),
        mean_load=mean_load,
        km_grains=km_grains,
        km_prices=np.float32(_km_prices(encoding) / km_grains),
        truck_price=truck,
        truck_load=np.max(np.where(problem.fleet.is_pickup * problem.fleet.available > 0, problem.fleet.capacity, 1)),
        truck_softness=tuning.closing_softness if may_close_docks(encoding) else tuning.truck_softness,
        relocation_ends=tuning.relocation_ends * may_close_docks(encoding),
        nudge=_NUDGE_HOPS * encoding.units.hop_ticks,
        schedule=moves,
        meeting=_for_meetings(encoding, tuning),
        pickups=_for_pickups(encoding, tuning, sides) if encoding.shape.features.two_sides else None,
        skipping=skipping,
    )

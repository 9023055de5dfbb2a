"""The rules of a working day in the checker and the proofs, on a case that can be worked by hand."""

import pytest

import jaxroute as jr
from jaxroute.model.departures.tours import timed_tour
from jaxroute.model.proofs import causes_of_impossibility
from tests.enumerator import optimum
from tests.tiny import tiny_day

DAY = {
    "docks": [{"id": "Hub", "x": 0, "y": 0}, {"id": "Yard", "x": 30, "y": 40}],
    "customers": [
        {"id": "A", "x": 30, "y": 0, "demand": 1, "service": 5, "space": {"pallets": 2}},
        {"id": "B", "x": 0, "y": 40, "demand": 2, "space": {"pallets": 3}},
    ],
    "vehicles": [
        {"id": "van", "capacity": 3, "fixed_cost": 50, "count": 1, "trips": 2, "reload_time": 10}
        | {"space": {"pallets": 4}, "skills": ["cold"]},
        {"id": "bike", "capacity": 0.1, "count": 1, "skills": ["narrow"], "space": {"pallets": 0}},
    ],
}


def day(**changes):
    return jr.read(jr.Instance(**DAY), set=changes)


def trip(*customers, **fields):
    stops = [{"customer": name} for name in customers]
    return {"vehicle": "van", "tour": 1, "start": "Hub", "end": "Hub", "stops": stops} | fields


def checked(changes, *trips):
    """By default A, back at 65, and then B, from 75 to 155."""
    return jr.check(day(**changes), jr.Plan(deliveries=trips or [trip("A"), trip("B")]))


def test_a_tour_pays_for_one_vehicle_and_for_all_of_its_time():
    verdict = checked({"vehicles.van.hourly_cost": 120})
    assert verdict.feasible
    assert [(each.depart, each.arrive) for each in verdict.deliveries] == [(0, 65), (75, 155)]
    assert (verdict.cost.kinds.dispatch, verdict.cost.wages, verdict.cost.total) == (50, 310, 50 + 140 + 310)
    assert sum(verdict.cost.by_kind.values()) == verdict.cost.total


@pytest.mark.parametrize(
    ("changes", "departures"),
    [
        ({"customers.B.release": 100}, [0, 100]),
        ({"vehicles.van.starts": 20}, [20, 95]),
        ({"customers.B.release": 9}, [0, 75]),
    ],
)
def test_a_trip_leaves_once_it_is_loaded(changes, departures):
    assert [each.depart for each in checked(changes).deliveries] == departures


def test_an_open_tour_ends_at_its_last_customer_whenever_the_dock_closes():
    verdict = checked({"vehicles.van.returns": False, "docks.Hub.closes": 70, "vehicles.van.hourly_cost": 60})
    assert (verdict.feasible, verdict.deliveries[1].arrive, verdict.cost.total) == (True, 115, 50 + 100 + 115)


def test_a_vehicle_with_a_home_may_reload_elsewhere():
    verdict = checked({"vehicles.van.dock": "Hub"}, trip("A", end="Yard"), trip("B", start="Yard"))
    assert (verdict.feasible, verdict.cost.total) == (True, 50 + 140)


@pytest.mark.parametrize("changes", [{"costs.skip": 7}, {"costs.skip": 99, "customers.B.skip_cost": 7}])
def test_a_customer_left_out_pays_its_skip_cost(changes):
    verdict = checked(changes, trip("A"))
    assert (verdict.feasible, verdict.cost.skipped, verdict.cost.delivery) == (True, 7, 50 + 60 + 7)


FLEXIBLE = {"rules.flexible_departure": True}
BREACHES = [
    ({}, [trip("A", "B")], "carries 5 pallets, but has space for 4"),
    ({}, [trip("A")], "customer B is not visited"),
    ({}, [trip("A"), trip("B", tour=2)], "2 tours use van, of which there are 1"),
    ({}, [trip("A"), trip("B", end="Yard")], "starts at Hub but ends at Yard"),
    ({"customers.A.skills": "narrow"}, [], "visits A without the skill narrow"),
    ({"customers.B.dock": "Yard"}, [], "customer B must be served from Yard"),
    ({"vehicles.van.trips": 1}, [], "has 2 trips, but trips is 1"),
    ({"vehicles.van.max_stops": 1}, [], "makes 2 stops, but max_stops is 1"),
    ({"vehicles.van.max_distance": 139}, [], "drives 1 km farther than the 139 allowed"),
    ({"vehicles.van.max_duration": 150}, [], "stays out 5 minutes longer than the 150 allowed"),
    ({"vehicles.van.ends": 150}, [], "is over 5 minutes after its vehicle's shift ends"),
    (FLEXIBLE, [trip("A"), trip("B", depart=70)], "leaves 5 minutes before it is loaded again at Hub"),
    (FLEXIBLE | {"customers.A.release": 5}, [trip("A", depart=0), trip("B")], "before the goods for A are released"),
    (FLEXIBLE | {"vehicles.van.starts": 5}, [trip("A", depart=0), trip("B")], "before the shift of van starts"),
]


@pytest.mark.parametrize(("changes", "trips", "words"), BREACHES, ids=[words for *_, words in BREACHES])
def test_each_breach_is_named_and_no_other(changes, trips, words):
    (violation,) = checked(changes, *trips).violations
    assert words in violation


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"customers.A.skills": "colt"}, r"'A'.*skills: no delivery vehicle has the skill 'colt'.*'cold'"),
        ({"vehicles.van.starts": "14:00", "vehicles.van.ends": "6:00"}, r"'van'.*ends.*before.*starts"),
        ({"customers.A.dock": "Hup"}, r"'A'.*dock: unknown dock 'Hup'.*Hub"),
        ({"customers.A.space": 3}, "names no kind of space"),
        ({"customers.A.space.pallets": -1}, "negative"),
        ({"customers.A.skip_cost": -1}, "skip_cost"),
        ({"vehicles.van.trips": 0}, "trips"),
        ({"vehicles.van.role": "pickup"}, "only delivery vehicles have trips and reload_time"),
    ],
)
def test_bad_input(changes, words):
    with pytest.raises(jr.InputError, match=words):
        day(**changes)


@pytest.mark.parametrize(
    ("second", "words"),
    [({"start": "Yard"}, "row 2, start: is 'Yard', but .* ends at 'Hub'"), ({"vehicle": "bike"}, "row 2, vehicle")],
)
def test_trips_that_do_not_join_up_are_no_tour(second, words):
    with pytest.raises(jr.InputError, match=words):
        jr.Plan(deliveries=[trip("A"), trip("B", **second)])


def test_a_kind_of_space_that_no_vehicle_names_gets_a_warning():
    with pytest.warns(jr.JaxrouteWarning, match="space.palets limits nothing.*'pallets'"):
        instance = day(**{"customers.A.space.palets": 90})
    assert jr.check(instance, jr.Plan(deliveries=[trip("A"), trip("B")])).feasible


PROOFS = [
    ({"customers.A.skills": "cold, narrow"}, "A needs cold and narrow, which no one available delivery vehicle has"),
    ({"customers.A.skills": "narrow"}, "the largest delivery vehicle that may serve it carries 0.1 t"),
    ({"customers.A.space.pallets": 4.5}, "A takes 4.5 pallets, but no vehicle"),
    ({"vehicles.van.max_distance": 59}, "A needs a drive of 60 km; max_distance is 59"),
    ({"customers.A.release": 50, "customers.A.latest": 70, "rules.windows": "hard"}, "its goods are released at 50"),
    ({"vehicles.van.starts": 50, "vehicles.van.ends": 112}, "out until 115, but its shift ends at 112"),
    ({"vehicles.van.trips": 1}, "space for 4 pallets in all, but the orders take 5"),
    ({"vehicles.van.max_stops": 1, "vehicles.bike.count": 0}, "make 1 stops in all, but 2 customers"),
]


@pytest.mark.parametrize(("changes", "words"), PROOFS, ids=[words for _, words in PROOFS])
def test_a_proof_binds_only_customers_who_must_be_served(changes, words):
    assert words in "\n".join(causes_of_impossibility(day(**changes)))
    assert not causes_of_impossibility(day(**changes), best_effort=True)
    assert not causes_of_impossibility(day(**changes | {"costs.skip": 1}))


def test_no_proof_is_false():
    proven = [instance for instance in map(tiny_day, range(150)) if causes_of_impossibility(instance)]
    assert len(proven) > 10
    assert [instance.name for instance in proven if optimum(instance) is not None] == []


REASONS = [
    ({"customers.B.skip_cost": 20}, "on a new trip after delivery 1, adds 80.00, and its skip_cost is only 20"),
    ({"customers.B.demand": 3.5}, "it needs 3.5 t, but the largest delivery vehicle carries 3 t; split the order"),
    ({"vehicles.van.trips": 1}, "carries 5 pallets, but has space for 4; ease that limit, or add a vehicle"),
    ({"vehicles.van.ends": 125}, "no place was found for it"),
    ({}, "adds 80.00, and the search didn't take it"),
]


@pytest.mark.parametrize(("changes", "words"), REASONS)
def test_why_a_customer_is_left_out(changes, words):
    ((customer, reason),) = checked(changes, trip("A")).unserved
    assert (customer, words in reason) == ("B", True), reason


def test_a_tour_leaves_late_enough_to_save_its_wages():
    changes = {"rules.windows": "hard", "vehicles.van.hourly_cost": 60, "customers.B.earliest": 200}
    plan = jr.Plan(deliveries=[trip("A"), trip("B")])
    instance = day(**changes | FLEXIBLE | {"customers.A.latest": 90})
    routes = timed_tour(instance, plan.deliveries, {"Hub": 0})
    assert (routes[0].depart, jr.check(instance, jr.Plan(deliveries=routes)).cost.wages) == (60, 180)


def test_paths_reach_the_new_fields():
    changed = jr.read("bakery", set={"vehicles.*.trips": 2, "vehicles.*.hourly_cost": 9})
    assert [(van.role, van.trips, van.hourly_cost) for van in changed.vehicles] == [
        ("pickup", 1, 9),
        ("delivery", 2, 9),
    ]
    scaled = day(scale=1.5).customers[0]
    assert (scaled.demand.total, scaled.space) == (1.5, {"pallets": 3})
    assert day(**{"vehicles.van.space.pallets": None}).vehicles[0].space == {}

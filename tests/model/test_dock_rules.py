"""Time at the dock and mixed loads in the checker, the proofs and the timing, on a case that can be worked by hand."""

import pytest

import jaxroute as jr
from jaxroute.model.departures import with_best_departures, with_timed_pickups
from jaxroute.model.proofs import causes_of_impossibility
from jaxroute.model.replanning.aligning import aligned_with
from jaxroute.model.replanning.tours import with_tours
from tests.dock_enumerator import optimum
from tests.tiny import tiny_dock

HUB = {
    "docks": [{"id": "Hub", "x": 0, "y": 0, "load_time": 10, "unload_time": 20, "transfer_time": 5, "door_spacing": 4}],
    "suppliers": [
        {"id": "Mill", "x": -30, "y": 0, "supply": {"flour": 3}},
        {"id": "Farm", "x": 0, "y": -40, "supply": {"flour": 1, "eggs": 1}, "service": 6},
    ],
    "customers": [
        {"id": "A", "x": 30, "y": 0, "demand": {"flour": 3}},
        {"id": "B", "x": 0, "y": 40, "demand": {"flour": 1, "eggs": 1}},
    ],
    "vehicles": [{"id": "lorry", "role": "pickup", "capacity": 5}, {"id": "van", "capacity": 3}],
    "costs": {"forklift_metre": 1},
    "handling": {"door_minutes_per_tonne": 2},
    "rules": {"delivery_start": "after_pickup", "mixed_pickup": True},
}
FLOUR, MORE_FLOUR, EGGS = ("Mill", "flour", 3), ("Farm", "flour", 1), ("Farm", "eggs", 1)
FLEXIBLE = {"rules.flexible_departure": True}


def hub(**changes):
    return jr.read(jr.Instance(**HUB), set=changes)


def truck(*stops, **fields):
    stops = [dict(zip(("supplier", "commodity", "amount"), stop)) for stop in stops]
    return {"vehicle": "lorry", "dock": "Hub", "stops": stops} | fields


def van(customer, **fields):
    return {"vehicle": "van", "start": "Hub", "end": "Hub", "stops": [{"customer": customer}]} | fields


def plan(pickups=None, deliveries=None):
    """The trucks come at 60 and 86, and are unloaded until 86 and 110. The vans leave at 131 and 145."""
    return jr.Plan(
        pickups=pickups or [truck(FLOUR), truck(MORE_FLOUR, EGGS)], deliveries=deliveries or [van("A"), van("B")]
    )


def checked(changes, pickups=None, deliveries=None):
    return jr.check(hub(**changes), plan(pickups, deliveries))


def test_doors_take_one_vehicle_at_a_time():
    verdict = checked({})
    assert (verdict.feasible, verdict.ready) == (True, {"Hub": 115})
    assert [trip.at_door for trip in (*verdict.pickups, *verdict.deliveries)] == [
        (60, 86),
        (86, 110),
        (115, 131),
        (131, 145),
    ]
    assert verdict.queues == (16, 1, 1)


def test_the_list_is_the_order_at_a_door():
    verdict = checked({}, [truck(MORE_FLOUR, EGGS), truck(FLOUR)], [van("B"), van("A")])
    assert [trip.at_door for trip in (*verdict.pickups, *verdict.deliveries)] == [
        (86, 110),
        (110, 136),
        (141, 155),
        (155, 171),
    ]
    assert verdict.queues.queue_minutes == 50 + 14


def test_a_queue_for_unloading_costs_no_wages_but_a_closed_gate_does():
    waged = {"vehicles.lorry.hourly_cost": 60}
    assert checked(waged, [truck(MORE_FLOUR, EGGS), truck(FLOUR)]).cost.wages == 86 + 60
    assert checked(waged | {"suppliers.Mill.earliest": 50}).cost.wages == 86 + 80


def test_a_second_trip_waits_for_its_reload_and_then_for_its_loading():
    tour = [van("A", tour=1), van("B", tour=1)]
    verdict = checked(
        {"vehicles.van.trips": 2, "vehicles.van.reload_time": 7, "vehicles.van.hourly_cost": 60}, None, tour
    )
    assert [(trip.depart, trip.arrive) for trip in verdict.deliveries] == [(131, 191), (212, 292)]
    assert verdict.cost.wages == 292 - 131


def test_a_van_that_chooses_to_leave_later_does_not_queue():
    assert checked(FLEXIBLE, None, [van("A", depart=500), van("B", depart=600)]).queues.queue_minutes == 0
    assert checked(FLEXIBLE, None, [van("A", depart=500), van("B", depart=514)]).queues.queue_minutes == 16


def test_doors_that_take_no_time_impose_no_order():
    timeless = {"docks.Hub.load_time": 0, "docks.Hub.unload_time": 0, "handling.door_minutes_per_tonne": 0}
    pickups = [truck(FLOUR, depart=999), truck(MORE_FLOUR, EGGS)]
    verdict = checked(timeless | FLEXIBLE, pickups, [van("A", depart=500), van("B")])
    assert (verdict.feasible, verdict.deliveries[1].depart, verdict.queues.is_timed) == (True, 91, False)


@pytest.mark.parametrize(
    ("changes", "pickups", "deliveries", "words"),
    [
        ({"suppliers.Mill.latest": 25}, None, None, "pickup 1 reaches supplier Mill 5 minutes after it shuts"),
        ({}, [truck(FLOUR, depart=-3), truck(MORE_FLOUR, EGGS)], None, "leaves 3 minutes before dock Hub opens"),
        (
            {"rules.delivery_start": "opening"},
            [truck(FLOUR, depart=-200), truck(MORE_FLOUR, EGGS, depart=-113)],
            None,
            "pickup 2 leaves at -113, and is unloaded 2 minutes too late",
        ),
        (
            FLEXIBLE,
            None,
            [van("A", depart=200), van("B", depart=210)],
            "delivery 2 leaves 4 minutes before it can be loaded",
        ),
        ({}, None, [van("A"), van("B", depart=150)], "5 minutes after it can be loaded"),
        ({"rules.mixed_pickup": False}, None, None, "pickup 2 collects eggs and flour, and mixed_pickup is off"),
        (
            {"docks.Hub.inbound_doors": 2},
            [truck(FLOUR), truck(MORE_FLOUR, EGGS)],
            None,
            "shares inbound door 1 while door 2",
        ),
        ({"vehicles.lorry.max_stops": 1}, [truck(FLOUR, MORE_FLOUR, EGGS)], None, "makes 2 stops, but max_stops is 1"),
    ],
)
def test_breaches(changes, pickups, deliveries, words):
    (violation,) = checked(changes, pickups, deliveries).violations
    assert words in violation


def test_stops_in_a_row_are_one_visit():
    once = {"vehicles.lorry.max_stops": 1, "rules.split_pickup": False, "suppliers.Farm.latest": 40}
    verdict = checked(once | {"handling.minutes_per_tonne": 1})
    (call,) = verdict.pickups[1].calls
    assert (verdict.feasible, call.arrive, call.leave, call.amounts) == (True, 40, 48, {"flour": 1, "eggs": 1})


def test_forklifts_go_the_mean_way_from_the_trucks():
    verdict = checked(
        {"docks.Hub.inbound_doors": 2, "rules.use_all_doors": True}, [truck(FLOUR), truck(MORE_FLOUR, EGGS, door=2)]
    )
    assert verdict.feasible
    assert [(flow.commodity, flow.inbound_door, flow.cost) for flow in verdict.flows] == [
        ("eggs", 2, 4),
        ("flour", 1, 1),
    ]
    assert checked(
        {"docks.Hub.inbound_doors": 2, "rules.use_all_doors": True}, [truck(FLOUR, MORE_FLOUR, EGGS)]
    ).feasible


def test_a_stop_needs_a_commodity_that_the_instance_has():
    with pytest.raises(jr.InputError, match="pickups row 1: stop 2 has no commodity; name one for the stop"):
        plan([truck(FLOUR, ("Farm", None, 1))])
    with pytest.raises(jr.InputError, match=r"pickups row 1, stops: .* no commodity 'egg'; did you mean 'eggs'"):
        checked({}, [truck(FLOUR, ("Farm", "egg", 1))])
    with pytest.raises(jr.InputError, match=r"suppliers row 1 \(id 'Mill'\): latest .* is before earliest"):
        hub(**{"suppliers.Mill.earliest": "9:00", "suppliers.Mill.latest": "8:00"})


@pytest.mark.parametrize(
    ("changes", "mended", "words"),
    [
        (
            {"suppliers.Mill.latest": 29},
            {"suppliers.Mill.latest": 30},
            "Mill shuts at 29, but no truck can be there before 30",
        ),
        (
            {"rules.delivery_start": "opening", "suppliers.Mill.earliest": -54},
            {"suppliers.Mill.earliest": -55},
            "Mill opens at -54, but a truck must be served by -55",
        ),
        (
            {"rules.windows": "hard", "customers.A.latest": 59, "customers.B.latest": 69},
            {"docks.Hub.outbound_doors": 2},
            "5 t must have left by 29, and loading them takes 30 minutes, but the outbound doors have 29",
        ),
        (
            {"rules.delivery_start": "opening", "suppliers.*.earliest": -80, "vehicles.lorry.capacity": 3},
            {"docks.Hub.inbound_doors": 2},
            "unloading 5 t takes 50 minutes, but from when the first truck can be back, at -50",
        ),
        (
            {"rules.windows": "hard", "customers.A.latest": 45},
            {"customers.A.latest": 46},
            "no vehicle can be there before 46",
        ),
        (
            {"rules.mixed_pickup": False, "vehicles.lorry.count": 1},
            {"rules.mixed_pickup": True},
            "need a pickup vehicle each",
        ),
    ],
)
def test_proofs(changes, mended, words):
    assert any(words in cause for cause in causes_of_impossibility(hub(**changes)))
    assert not causes_of_impossibility(hub(**changes | mended))


@pytest.mark.filterwarnings("ignore::jaxroute.JaxrouteWarning")
def test_no_proof_is_false():
    impossible = [instance for seed in range(250) if causes_of_impossibility(instance := tiny_dock(seed, 3))]
    assert len(impossible) > 10
    assert [instance.name for instance in impossible if optimum(instance) is not None] == []


def test_trucks_come_in_the_quickest_order_and_just_in_time():
    instance = hub(**{"suppliers.Mill.earliest": 70, "vehicles.lorry.hourly_cost": 60})
    verdict = jr.check(instance, with_timed_pickups(instance, plan(), {}))
    assert [(trip.depart, trip.at_door) for trip in verdict.pickups] == [(0, (86, 110)), (50, (110, 136))]
    assert (verdict.feasible, verdict.cost.wages) == (True, 86 + 60)


def test_before_opening_a_truck_that_must_come_early_goes_first():
    instance = hub(**{"rules.delivery_start": "opening", "suppliers.Farm.latest": -300})
    verdict = jr.check(instance, with_timed_pickups(instance, plan(), {}))
    assert verdict.feasible
    assert [(trip.arrive, trip.queued) for trip in verdict.pickups] == [(-254, 0), (-31, 0)]


def test_pickups_come_later_where_the_vans_would_be_early():
    instance = hub(**{"customers.A.earliest": 200, "customers.B.latest": 230})
    verdict = jr.check(instance, with_timed_pickups(instance, plan(), {}))
    assert (verdict.feasible, verdict.ready["Hub"], verdict.cost.kinds.early) == pytest.approx((True, 154, 0))


def test_a_van_leaves_early_to_make_room_for_one_that_is_dearer_to_delay():
    windows = {"customers.A.earliest": 330, "customers.B.earliest": 340, "customers.B.latest": 345}
    instance = hub(**FLEXIBLE, **windows)
    departures = [route.depart for route in with_best_departures(instance, plan()).deliveries]
    assert departures == pytest.approx([291, 305])


def test_replanning_keeps_the_order_at_the_doors():
    swapped = plan([truck(MORE_FLOUR, EGGS), truck(FLOUR)], [van("B"), van("A")])
    assert aligned_with(hub(), plan(), swapped) == with_tours(plan(), [4, 3, 2, 1])
    apart = hub(**{"docks.Hub.outbound_doors": 2})
    assert aligned_with(apart, plan(None, [van("A"), van("B", door=2)]), swapped).deliveries[0].stops[0].customer == "B"


def test_a_reason_counts_the_delay_to_those_behind():
    data = hub(**{"customers.B.latest": 185, "vehicles.van.count": 2, "vehicles.van.capacity": 4}).to_dict()
    data["suppliers"][0]["supply"] = {"flour": 4}
    data["customers"].append({"id": "C", "x": 15, "y": 0, "demand": {"flour": 1}, "skip_cost": 1})
    ((_, reason),) = jr.check(jr.Instance(**data), plan()).unserved
    assert "adds 2.00, and its skip_cost is only 1" in reason

"""Closed periods, setting up, breaks, rests, collections and roads by vehicle, on days worked out by hand."""

import json

import pytest

import jaxroute as jr
from jaxroute.model.departures import with_best_departures
from jaxroute.model.proofs import causes_of_impossibility
from jaxroute.plotting import plot_timeline
from tests.conftest import ROOT

BREAK = {"break": 1}
LUNCH = {"vehicles.van.breaks": "30 min 130-200"}


def line(**changes):
    """A at minute 100 and B at 150, along one road from the dock."""
    customers = [{"id": name, "x": x, "y": 0, "demand": 1, "service": 10} for name, x in (("A", 100), ("B", 150))]
    whole = jr.Instance(
        docks=[{"id": "D", "x": 0, "y": 0}],
        customers=customers,
        vehicles=[{"id": "van", "capacity": 3, "trips": 2}],
        rules={"windows": "hard", "flexible_departure": True},
    )
    return jr.read(whole, set=changes)


def plan(*trips, depart=None):
    routes = [[{"customer": stop} if isinstance(stop, str) else stop for stop in trip] for trip in trips]
    tour = {"vehicle": "van", "tour": 1, "start": "D", "end": "D"}
    return jr.Plan(
        deliveries=[tour | {"stops": own, "depart": None if turn else depart} for turn, own in enumerate(routes)]
    )


def times(verdict):
    return [moment for trip in verdict.deliveries for moment in (*(call.arrive for call in trip.calls), trip.arrive)]


def pauses(verdict):
    return [(own.kind, own.begin, own.end) for trip in verdict.deliveries for own in trip.pauses]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"customers.A.closed": "90-120"}, [120, 180, 340]),
        ({"customers.A.closed": "100-120"}, [100, 160, 320]),  # not strictly inside, and service goes on
        ({"customers.A.closed": "115-130, 90-120"}, [130, 190, 350]),
        ({"customers.A.closed": "105-140", "customers.A.earliest": 110}, [100, 200, 360]),
        ({"customers.*.setup": 5}, [100, 165, 330]),
        ({"customers.*.setup": 5, "customers.B.x": 100}, [100, 115, 225]),
        ({"vehicles.van.time_factor": 1.5}, [150, 235, 470]),
        ({"vehicles.van.max_driving": 100}, [100, 205, 410]),  # none is due on arriving
        ({"vehicles.van.max_driving": 120, "customers.A.earliest": 145}, [100, 205, 410]),
        ({"vehicles.van.max_driving": 120, "customers.A.earliest": 144}, [100, 249, 454]),
        ({"vehicles.van.max_driving": 120, "customers.A.service": 60}, [100, 255, 460]),
    ],
    ids=str,
)
def test_the_times_of_a_route(changes, expected):
    assert times(jr.check(line(**changes), plan("AB"))) == expected


@pytest.mark.parametrize(
    ("stops", "changes", "expected", "back"),
    [
        (["A", BREAK, "B"], {}, [("break", 130, 160)], 350),
        ([BREAK, "A", "B"], {}, [("waiting", 100, 130), ("break", 130, 160)], 380),
        (["A", "B", BREAK], {}, [("break", 170, 200)], 350),
        (["A", BREAK, "B"], {"vehicles.van.max_driving": 180, "vehicles.van.rest": 30}, [("break", 130, 160)], 350),
        (["A", BREAK, "B"], {"vehicles.van.max_driving": 180}, [("break", 130, 160), ("rest", 230, 275)], 395),
        ([BREAK, "A", "B"], {"vehicles.van.max_driving": 200}, [("waiting", 100, 130), ("break", 130, 160)], 380),
        (
            ["A", BREAK, "B"],
            {"vehicles.van.max_driving": 110, "vehicles.van.rest": 20},
            [("rest", 120, 140), ("break", 140, 170), ("rest", 290, 310)],
            390,
        ),
    ],
    ids=str,
)
def test_a_break_is_taken_on_the_next_leg(stops, changes, expected, back):
    verdict = jr.check(line(**LUNCH, **changes), plan(stops))
    assert (pauses(verdict), verdict.deliveries[0].arrive, verdict.violations) == (expected, back, ())


def test_driving_time_runs_on_through_the_dock():
    verdict = jr.check(line(**{"vehicles.van.max_driving": 250, "vehicles.van.reload_time": 60}), plan("A", "B"))
    assert pauses(verdict)[0] == ("rest", 320, 365)


@pytest.mark.parametrize(
    ("trips", "depart", "changes", "words"),
    [
        (["AB"], 159, {}, "out from 159 until 479 without break 1"),
        (["AB"], 160, {}, None),
        (["A", "B"], 0, {}, "the tour of deliveries 1, 2 (van) is out"),
        ([["A", "B", BREAK]], 31, {}, "begins break 1 1 minutes after its latest"),
        ([["A", BREAK, "B", BREAK]], 0, {}, "takes break 1 2 times"),
        (["AB"], 30, {"vehicles.van.returns": False}, None),
        ([["A", "B", BREAK]], 0, {"vehicles.van.returns": False}, "where it has no leg"),
    ],
    ids=str,
)
def test_when_a_break_is_due(trips, depart, changes, words):
    violations = jr.check(line(**LUNCH, **changes), plan(*trips, depart=depart)).violations
    assert [words in each for each in violations] == [True] * bool(words)


def test_what_is_handed_back_must_fit_after_every_stop():
    instance = line(**{"customers.A.collect": 2.5})
    assert jr.check(instance, plan("BA")).feasible
    assert "overloaded by 0.5 t after A" in jr.check(instance, plan("AB")).violations[0]
    backhaul = line(**{"customers.A.collect": 1, "customers.A.demand": 0, "rules.deliver_first": True})
    assert [jr.check(backhaul, plan(order)).feasible for order in ("BA", "AB")] == [True, False]


def test_a_profile_has_the_networks_matrix_where_it_has_none():
    slow = [[0, 200, 300], [200, 0, 100], [300, 100, 0]]
    changes = {"vehicles.van.profile": "lorry", "network.profiles": {"lorry": {"duration": slow}}}
    verdict = jr.check(line(**changes), plan("AB"))
    assert (times(verdict), verdict.cost.total) == ([200, 310, 620], 300)


def test_closing_a_dock_takes_it_out_of_every_profile():
    data = line().to_dict() | {"docks": [{"id": name, "x": 0, "y": 0} for name in "DE"]}
    data["network"] = {
        "profiles": {"lorry": {"distance": [[10 * row + column for column in range(4)] for row in range(4)]}}
    }
    data["vehicles"][0]["profile"] = "lorry"
    smaller = jr.read(jr.Instance(**data), set={"close_dock": "D"})
    assert smaller.network.profiles["lorry"].distance[0].tolist() == [0, 12, 13]


def test_a_plan_file_lists_its_breaks_among_the_stops(tmp_path):
    given = plan(["A", BREAK, "B"], depart=0)
    jr.write_plan(line(**LUNCH), given, tmp_path / "plan.json")
    stops = json.loads((tmp_path / "plan.json").read_text())["deliveries"][0]["stops"]
    assert stops[1] == {"break": 1, "arrive": 130, "leave": 160}
    assert jr.read_plan(tmp_path / "plan.json") == given != plan("AB", depart=0)
    assert [stop.customer for stop in given.deliveries[0].stops] == ["A", "B"]


@pytest.mark.parametrize(
    ("stops", "words"),
    [
        (["A", {"break": 2}], "deliveries row 1, stops: vehicle 'van' has no break 2; write 1 to 1"),
        (["A", {"break": 0}], "deliveries row 1: stop 2 is no break"),
        (["A", BREAK, {"custmer": "B"}], "stops row 3, custmer: unknown key"),
    ],
)
def test_a_bad_break_in_a_plan_is_named(stops, words):
    with pytest.raises(jr.InputError, match=words):
        jr.check(line(**LUNCH), plan(stops))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"customers.A.closed": [[810, 750]]}, r"\(id 'A'\), closed: a period's end \(12:30, minute 750\) is before"),
        ({"customers.A.closed": [750, 810]}, "closed: 750 is not a period"),
        ({"customers.A.closed": "1-5, 4-9", "customers.A.earliest": 2, "customers.A.latest": 8}, "covers the whole"),
        (LUNCH | {"vehicles.van.ends": 150}, r"\(id 'van'\): the break 30 min 2:10-3:20 fits in no shift"),
        (LUNCH | {"vehicles.van.starts": 201}, "fits in no shift"),
        ({"vehicles.van.breaks": [{"earliest": 1, "latest": 2, "length": 3}]}, "a break has no 'length'"),
        ({"vehicles.van.profile": "lory", "network.profiles": {"lorry": {}}}, "unknown profile 'lory'; did you mean"),
        ({"network.profiles": {"lorry": {"distnce": [[0]]}}}, "lorry.distnce: unknown key; did you mean 'distance'"),
        ({"network.profiles": {"lorry": {"distance": [[0]]}}}, "network.profiles.lorry.distance: has 1 rows for 3"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_named(changes, words):
    with pytest.raises(jr.InputError, match=words):
        line(**changes)


@pytest.mark.parametrize(
    ("changes", "just_enough", "words"),
    [
        ({"customers.B.closed": "140-400", "customers.B.latest": 399}, {"customers.B.latest": 400}, "before 400"),
        ({"vehicles.van.max_driving": 99, "customers.B.latest": 194}, {"customers.B.latest": 195}, "before 195"),
        ({"vehicles.van.time_factor": 2, "vehicles.van.ends": 609}, {"vehicles.van.ends": 610}, "until 610"),
        ({"customers.B.setup": 5, "vehicles.van.max_duration": 314}, {"vehicles.van.max_duration": 315}, "of 315"),
        (
            LUNCH | {"customers.B.latest": 155, "vehicles.van.max_duration": 339},
            {"vehicles.van.max_duration": 340},
            "with its break",
        ),
        ({"customers.B.collect": 3.5}, {"customers.B.collect": 3}, "hands back 3.5 t"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_proofs(changes, just_enough, words):
    (cause,) = causes_of_impossibility(line(**changes))
    assert cause.startswith("customer B") and words in cause
    assert not causes_of_impossibility(line(**changes | just_enough))


def test_departures_stay_on_their_side_of_a_closed_period_and_missing_breaks_are_placed():
    changes = {"customers.A.closed": "120-300", "customers.B.earliest": 260, "vehicles.van.hourly_cost": 60}
    instance = line(**LUNCH, **changes, **{"customers.A.latest": 200})
    timed = with_best_departures(instance, plan("AB"))
    verdict = jr.check(instance, timed)
    assert (verdict.violations, times(verdict)) == ((), pytest.approx([120, 210, 420]))


def test_a_customer_that_is_left_out_gets_a_place_with_a_break():
    instance = line(**LUNCH, **{"customers.B.skip_cost": 5, "customers.A.x": 20})
    ((_, reason),) = jr.check(instance, plan("A")).unserved
    assert "adds 260.00" in reason


def test_every_report_shows_the_pauses(tmp_path):
    instance, given = (ROOT / "tests" / "priced" / f"driver{ending}.json" for ending in ("", ".plan"))
    for suffix in ("html", "csv"):
        jr.write_report(instance, given, path := tmp_path / f"plan.{suffix}")
        wanted = ["break 2", "rest", "wait to open", "12:40"]
        assert [words for words in wanted if words not in path.read_text()] == []
    assert "break or rest" in plot_timeline(jr.read(instance), jr.read_plan(given)).get_legend_handles_labels()[1]

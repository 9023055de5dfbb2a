"""`simulate`, held to the checker and to days worked out by hand; and what is built on it."""

import json
import math
import random

import pytest
from scipy.stats import lognorm

import jaxroute as jr
from jaxroute.io import bundled
from tests.conftest import ROOT
from tests.model.test_drivers_day import LUNCH, line, plan
from tests.model.test_traffic import RUSH, TRAFFIC
from tests.search.batch.test_scores import random_plan
from tests.tiny import VAN_DRIVER_SHAPE, tiny_consigned, tiny_day, tiny_dock, tiny_fleet, with_drivers_day, with_traffic

pytestmark = [pytest.mark.kernel, pytest.mark.filterwarnings("ignore::jaxroute.JaxrouteWarning")]
PRICED = ROOT / "tests" / "priced"
CALM = {f"uncertainty.{name}": 0 for name in ("travel", "day", "service")}
CRISP = {"customers.*.demand_low": None, "customers.*.demand_high": None}
DAYS, ERROR = 40_000, 0.01  # four standard errors of a share


def within(limit, mean, spread):
    """The chance that a lognormal time is."""
    return lognorm(math.sqrt(math.log1p(spread**2)), scale=mean / math.sqrt(1 + spread**2)).cdf(limit)


def assert_is_the_checkers_day(instance, routes):
    verdict, simulation = jr.check(instance, routes), jr.simulate(instance, routes, days=2)
    assert list(simulation.cost) == pytest.approx(
        [verdict.cost.total + instance.costs.shortage * simulation.shortage] * 4
    )
    for trip in (*verdict.pickups, *verdict.deliveries):
        assert [low for low, _ in simulation._bands[trip.name]] == pytest.approx([call.arrive for call in trip.calls])
    in_time = {call.site for trip in verdict.deliveries for call in trip.calls if call.late <= 1e-6}
    assert simulation.on_time == {row.id: row.id in in_time for row in instance.customers}
    assert not any(simulation.broken.values()) or not verdict.feasible


@pytest.mark.parametrize("name", [*json.loads((PRICED / "expected.json").read_text()), *bundled.plans()])
def test_a_calm_day_is_the_checkers(name):
    source, routes = (
        (name.partition(".")[0], name) if "." in name else (PRICED / f"{name}{end}.json" for end in ("", ".plan"))
    )
    instance = jr.read(source, set=CALM | CRISP)
    assert_is_the_checkers_day(instance, jr.read_plan(routes))


def test_a_calm_day_is_the_checkers_under_every_rule():
    draw, checked = random.Random(0), 0
    for seed, make in enumerate([tiny_day, tiny_dock, tiny_fleet, tiny_consigned] * 20):
        instance = jr.read((with_traffic if seed % 3 else with_drivers_day)(make(seed, 3)), set=CALM)
        padding = {"vehicles.*.max_driving": 70, "customers.*.closed": "9000-9001"}  # so that few programs serve all
        instance = jr.read(instance, set=padding | {"suppliers.*.closed": None})
        plans = (random_plan(instance, draw) for _ in range(12))
        if routes := next((own for own in plans if jr.check(instance, own).feasible), None):
            assert_is_the_checkers_day(instance, routes)
            checked += 1
    assert checked > 15


@pytest.mark.parametrize(
    ("changes", "share"),
    [
        ({"uncertainty.travel": 0.3, "customers.A.latest": 120}, within(120, 100, 0.3)),
        ({"uncertainty.day": 0.3, "customers.B.latest": 190}, within(180, 150, 0.3)),
        ({"uncertainty.service": 1, "customers.B.latest": 165}, within(15, 10, 1)),
        ({"uncertainty.travel": 0.3, "customers.A.earliest": 900, "customers.B.latest": 970}, within(60, 50, 0.3)),
        ({"uncertainty.travel": 0.3, "customers.A.latest": 150} | RUSH, within(120, 100, 0.3)),
        (
            {"uncertainty.travel": 0.3, "customers.A.latest": 150, "vehicles.van.max_driving": 110},
            within(110, 100, 0.3),
        ),
    ],
    ids=str,
)
def test_shares_agree_with_those_worked_by_hand(changes, share):
    assert min(jr.simulate(line(**changes), plan("AB"), days=DAYS).on_time.values()) == pytest.approx(share, abs=ERROR)


def test_wages_keep_their_mean_and_other_limits_are_counted():
    limits = {"docks.D.closes": 350, "vehicles.van.ends": 380, "vehicles.van.max_duration": 410}
    found = jr.simulate(
        line(**limits, **{"uncertainty.day": 0.2, "vehicles.van.hourly_cost": 60}), plan("AB"), days=DAYS
    )
    assert found.cost.mean == found.cost["mean"] == pytest.approx(300 + 320, rel=2e-3)
    assert within(found.cost.p95 - 320, 300, 0.2) == pytest.approx(0.95, abs=ERROR)
    shares = {
        kind: 1 - within(limit - 20, 300, 0.2)
        for kind, limit in zip(("dock_closing", "shift_end", "max_duration"), limits.values())
    }
    assert found.broken == pytest.approx(shares, abs=ERROR)


def test_a_break_falls_due_on_a_slow_day():
    instance = line(**LUNCH, **{"uncertainty.day": 0.2, "customers.A.x": 80, "customers.B.skip_cost": 0})
    found = jr.simulate(instance, plan("A"), days=DAYS)
    assert (found.broken["breaks"], found.on_time["B"]) == pytest.approx((1 - within(190, 160, 0.2), 0), abs=ERROR)


def test_a_dock_waits_for_late_goods_and_a_door_for_the_van_ahead():
    """The truck is out for 60 minutes, and the second van leaves 20 after it is back. Its customer is at the dock."""
    at = {"y": 0, "demand": 1}
    instance = jr.Instance(
        docks=[{"id": "D", "x": 0, "y": 0, "load_time": 10}],
        suppliers=[{"id": "S", "x": 30, "y": 0, "supply": 2}],
        customers=[{"id": "A", "x": 5, **at}, {"id": "B", "x": 0, "latest": 90, **at}],
        vehicles=[{"id": "truck", "role": "pickup", "capacity": 2}, {"id": "van", "capacity": 1}],
        rules={"delivery_start": "after_pickup"},
        uncertainty={"day": 0.3},
    )
    truck = {"vehicle": "truck", "dock": "D", "commodity": "goods", "stops": [{"supplier": "S", "amount": 2}]}
    vans = [{"vehicle": "van", "start": "D", "end": "D", "stops": [{"customer": name}]} for name in "AB"]
    found = jr.simulate(instance, jr.Plan(pickups=[truck], deliveries=vans), days=DAYS)
    assert found.on_time["B"] == pytest.approx(within(70, 60, 0.3), abs=ERROR)
    assert found._bands["delivery 2"][0][0] == pytest.approx(80)  # on a quick day too


def test_a_trunk_waits_for_late_goods():
    instance = jr.read(PRICED / "trunks.json", set={"uncertainty.day": 1})
    assert 0.02 < jr.simulate(instance, PRICED / "trunks.plan.json").broken["trunk_departure"] < 0.5


@pytest.mark.parametrize(
    ("trips", "credibility", "tonnes"),
    [(["A", "B"], 0.5, 1 / 3), (["A", "B"], 0.75, 1 / 24), (["AB"], 0.5, 7 / 30), (["A", "B"], 1, 0)],
)
def test_a_route_runs_short_only_of_what_its_other_customers_dont_leave(trips, credibility, tonnes):
    changes = {"scale.demand_low": 0, "scale.demand_high": 2, "rules.credibility": credibility, "costs.shortage": 100}
    instance = line(**changes)
    found = jr.simulate(instance, plan(*trips), days=DAYS)
    assert found.shortage == pytest.approx(tonnes, abs=ERROR)
    assert found.cost.mean == pytest.approx(jr.check(instance, plan(*trips)).cost.total + 100 * found.shortage)


def test_a_seed_gives_two_plans_the_same_days():
    instance = line(
        **{"uncertainty.travel": 0.3, "customers.A.latest": 110, "vehicles.van.trips": 1, "customers.B.x": -9}
    )
    apart = jr.Plan(deliveries=[own.model_copy(update={"tour": None}) for own in plan("B", "A").deliveries])
    one, other, reseeded = (
        jr.simulate(instance, own, seed=seed) for own, seed in ((plan("AB"), 1), (apart, 1), (apart, 2))
    )
    assert one.on_time["A"] == other.on_time["A"] != reseeded.on_time["A"]


def test_the_command(cli, tmp_path):
    routes = PRICED / "traffic.plan.json"
    said = json.loads(
        cli("simulate", TRAFFIC, routes, "--days", 1500, "--seed", 3, "--json", "--report", "p.html").stdout
    )
    assert said.items() >= jr.simulate(TRAFFIC, routes, days=1500, seed=3).to_dict().items()
    assert (said["days"], list(said["cost"]), list(said["on_time"])) == (
        1500,
        ["mean", "p05", "p50", "p95"],
        list("ABC"),
    )
    page = (tmp_path / "p.html").read_text()
    assert (page.count("<em title="), page.count('class="risky"')) == (5, 3)
    assert "days in time" in cli("simulate", TRAFFIC, routes).stdout
    assert cli("simulate", TRAFFIC, routes, "--set", "vehicles.van.capacity=1").exit_code == 1


@pytest.mark.parametrize(
    ("words", "error"),
    [
        ("simulate fan2023 fan2023.best", "names no uncertainty"),
        ("solve fan2023 --on-time 0.9", "names no uncertainty"),
        ("simulate fan2023 fan2023.best --set uncertainty.day=0 --days 0", "days: is 0"),
        ("simulate fan2023 fan2023.best --set uncertainty.day=0 --report a.pdf", "ends in .html"),
        ("solve fan2023 --set uncertainty.day=0.1 --on-time 95", "such as 0.95"),
        ("solve fan2023 --set uncertainty.day=0.1 --on-time 0.9 --algorithm hga", "use memetic"),
        (f"solve {TRAFFIC} --algorithm hga", "network.traffic"),
    ],
)
def test_bad_input(cli, words, error):
    result = cli(*words.split())
    assert (result.exit_code, error in result.output) == (2, True), result.output


@pytest.mark.slow
def test_on_time_buys_slack_where_it_is_needed_and_names_who_cant_have_it(cli, tmp_path, monkeypatch):
    """Straight from the dock, B is in time on 95.8% of days; after A, on under 60%."""
    monkeypatch.setattr("jaxroute.search.methods.MemeticMethod.padded", lambda *_: VAN_DRIVER_SHAPE)  # compiled already
    changes = {"customers.A.latest": 150, "customers.B.latest": 208, "customers.A.service": 55, "vehicles.van.trips": 1}
    instance = line(**changes, **{"uncertainty.travel": 0.2})
    cheapest, safe = (jr.solve(instance, on_time=share, generations=3, initial=plan("AB")) for share in (0.5, 0.9))
    assert [(own.cost.total, own.reliability.is_reached) for own in (cheapest, safe)] == [(300, True), (500, True)]
    assert safe.reliability.simulation.on_time == jr.simulate(instance, safe).on_time
    assert [own.total for own in safe.reliability.tried] == [300, 500]

    jr.write_instance(instance, tmp_path / "day.json")
    result = cli(
        "solve", "day.json", "--on-time", 0.975, "--generations", 3, "--seeds", 2, "--json", "--report", "p.html"
    )
    said = json.loads(result.stdout)
    assert (result.exit_code, said["feasible"], list(said["reliability"]["below"])) == (1, True, ["B"])
    assert [run["seed"] for run in said["runs"]] == [0, 1] and "serves B in time" in result.stderr
    assert "price of reliability" in (tmp_path / "p.html").read_text()


@pytest.mark.slow
def test_a_study_simulates_each_run_for_both_algorithms(tmp_path):
    fuzzy = {"scale.demand_high": 1.2, "scale.supply": 1.2, "costs.shortage": 100}
    study = {
        "instance": "fan2023",
        "solver": {"generations": 6},
        "scenario": [{"name": "fuzzy", "set": fuzzy}],
        "grid": {"rules.credibility": [0.5, 0.6], "solver.algorithm": ["hga", "memetic"]},
        "simulate": {"days": 500, "set": {"uncertainty.travel": 0.2}},
    }
    result = jr.sweep(study, out=tmp_path)
    for row in jr.read_sweep(tmp_path).summary:
        instance = jr.read(
            "fan2023", set=fuzzy | {"rules.credibility": row["rules.credibility"], "uncertainty.travel": 0.2}
        )
        found = jr.simulate(instance, tmp_path / row["plan"], days=500)
        assert (row["mean_simulated_cost"], row["mean_shortage"]) == pytest.approx((found.cost.mean, found.shortage))
    shortage = result.runs["shortage"].to_pylist()
    assert min(shortage[:2]) > max(shortage[2:]) and "simulated cost" in (tmp_path / "report.html").read_text()
    for simulate, words in (({"days": 9}, "simulate has changed"), ({"set": {"scale": 2}}, "the tonnes of a plan")):
        with pytest.raises(jr.InputError, match=words):
            jr.sweep(study | {"simulate": simulate}, out=tmp_path)

import dataclasses
import json
import pickle

import pytest

import jaxroute as jr


def test_instances_and_plans_are_immutable(fan):
    plan = jr.read_plan("fan2023.published")
    matrix = jr.read("bakery", set={"network.distance": [[1] * 5] * 5}).network.distance
    for record, field in ((fan, "name"), (fan.customers[0], "x"), (plan, "pickups"), (plan.deliveries[0], "door")):
        with pytest.raises(ValueError, match="frozen"):
            setattr(record, field, 1)
    with pytest.raises(TypeError):
        fan.customers[0].demand["c3"] = 1
    with pytest.raises(ValueError, match="read-only"):
        matrix[0, 1] = 2


def test_instances_compare_hash_and_pickle(fan):
    assert fan == jr.Instance(**fan.to_dict()) == pickle.loads(pickle.dumps(fan))
    assert hash(fan) == hash(jr.read("fan2023"))
    assert fan != jr.read("fan2023", set={"costs.late": 2})


def test_rows_may_be_dataclasses(bakery):
    row = dataclasses.make_dataclass("Row", ["id", "x", "y", "demand", "latest"])
    instance = jr.Instance(**bakery | {"customers": [row(7, 1, 2, 0.5, None), row("B", 1, 2, {"flour": 1}, "8:30")]})
    assert [(c.id, dict(c.demand), c.latest) for c in instance.customers] == [
        ("7", {"goods": 0.5}, None),
        ("B", {"flour": 1}, 510),
    ]


def test_defaults_that_depend_on_other_fields(bakery):
    for vehicle in bakery["vehicles"]:
        del vehicle["distance_cost"]
    plain = jr.Instance(**bakery)
    fuelled = jr.Instance(**bakery | {"costs": {"fuel_price": 2}, "rules": {"windows": "hard"}})
    assert (plain.distance_price(plain.vehicles[0]), plain.early_price) == (1, 0.5)
    assert (fuelled.distance_price(fuelled.vehicles[0]), fuelled.early_price) == (0, 0)


def test_parameter_paths():
    changes = {
        "vehicles.4t.id": "3.5t",
        "vehicles.3.5t.count": "2",
        "docks.*.width": 9,
        "customers.11.latest": None,
        "scale": 2,
    }
    instance = jr.read("fan2023", set=changes)
    assert instance.index.vehicles["3.5t"].count == 2
    assert [dock.width for dock in instance.docks] == [9, 9]
    assert instance.customers[0].latest is None
    assert (instance.customers[0].demand["c3"], instance.suppliers[0].supply["c1"]) == (0.54, 6.38)


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("cost.late", "did you mean 'costs'"),
        ("costs.fuelprice", "did you mean 'fuel_price'"),
        ("vehicles.6t.count", "has no row '6t'"),
        ("vehicles.4t.cont", "did you mean 'count'"),
        ("vehicles.count", "names no row and field"),
    ],
)
def test_unknown_parameter_paths(path, words):
    with pytest.raises(jr.InputError, match=words):
        jr.read("fan2023", set={path: 1})


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"latest": 40', '"lastest": 40', "customers row 1 (id 'A'), lastest: unknown key; did you mean 'latest'?"),
        ('"id": "B"', '"id": "Mill"', "customers row 2 (id 'Mill'), id: duplicate of suppliers row 1"),
        ('"flour": 1}', '"flour": -1}', "(id 'A'), demand: 'flour': -1 is negative"),
        ('"capacity": 3', '"capacity": NaN', "(id 'van'), capacity: nan is not a finite number"),
        ('"capacity": 3', '"capacity": 0', "capacity: is 0; write more than 0"),
        ('"capacity": 3', '"capacity": true', "capacity: true is not a"),
        ('"capacity": 3', '"capacity": 3, "capacity": 4', "the key 'capacity' is given twice"),
        ('"capacity": 3', '"capacity": 3, "dock": "Hob"', "unknown dock 'Hob'"),
        ('"capacity": 3,', "", "(id 'van'), capacity: is missing"),
        ('"forklift_trip": 5', '"forklift_trip": -5', "costs.forklift_trip: is -5"),
        ('"latest": 40', '"latest": "8:75"', "'8:75' is not a time"),
        ('"latest": 40', '"latest": 40, "earliest": 50', "minute 40) is before earliest (0:50"),
        ('"x": 30, "y": 0,', "", "(id 'A'): has no position"),
        ('"costs"', '"network": {"distance": [[0]]}, "costs"', "has 1 rows for 5 sites"),
        ("instance/1", "instance/2", "upgrade jaxroute"),
        ('"costs"', "costs", "is not valid JSON"),
    ],
)
def test_bad_input_is_named(cli, bakery, tmp_path, old, new, words):
    (tmp_path / "mine.json").write_text(json.dumps(bakery).replace(old, new))
    result = cli("solve", "mine.json", "--json")
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.startswith("error: mine.json: ")
    assert words in result.stderr


def test_all_errors_are_reported_at_once(bakery):
    bakery["customers"][0]["x"], bakery["customers"][2]["id"], bakery["vehicles"][0]["speed"] = "far", "A", -1
    with pytest.raises(jr.InputError) as caught:
        jr.Instance(**bakery)
    assert len(caught.value.problems) == 3


def test_windows_are_scaled_about_their_middles():
    windows = [{"earliest": 60, "latest": 120}, {"latest": 90}, {"earliest": 0, "latest": 1e15}]
    customers = [{"id": n, "x": n, "y": 1, "demand": 1} | window for n, window in enumerate(windows)]
    instance = jr.Instance(
        docks=[{"id": "D", "x": 0, "y": 0}], customers=customers, vehicles=[{"id": "v", "capacity": 5}]
    )
    for factor, first in ((0.5, (75, 105)), (2, (30, 150)), (0, (90, 90))):
        scaled = jr.read(instance, set={"scale.windows": factor})
        assert [(row.earliest, row.latest) for row in scaled.customers] == [first, (None, 90), (0, 1e15)]


def test_closing_a_dock_takes_it_out_of_the_matrix_and_frees_what_was_tied_to_it():
    instance = jr.Instance(
        docks=[{"id": "A"}, {"id": "B"}],
        customers=[{"id": "C", "demand": 1, "dock": "A"}],
        vehicles=[{"id": "v", "capacity": 5, "dock": "A"}],
        network={"distance": [[0, 1, 2], [3, 0, 4], [5, 6, 0]]},
    )
    with pytest.warns(jr.JaxrouteNote, match="had a dock that is closed") as notes:
        closed = jr.read(instance, set={"close_dock": "A"})
    assert (len(notes), [dock.id for dock in closed.docks], closed.network.distance.tolist()) == (
        2,
        ["B"],
        [[0, 4], [6, 0]],
    )
    assert closed.customers[0].dock is closed.vehicles[0].dock is None
    assert jr.read(instance, set={"close_dock": ""}) == instance
    for value, words in (("A, B", "would close every dock"), ("Z", "there is no dock 'Z'")):
        with pytest.raises(jr.InputError, match=words):
            jr.read(instance, set={"close_dock": value})

"""The corners on which routing solvers commonly fail, each with the right value; and proofs of impossibility."""

import pytest

import jaxroute as jr
from jaxroute.model.proofs import causes_of_impossibility
from tests.searching import outcomes

BOTH = pytest.mark.parametrize("algorithm", ["memetic", "hga"])
HARD = {"windows": "hard"}


def instance_of(customers, dock=(), van=(), **parts):
    return jr.Instance(
        docks=[{"id": "D", "x": 0, "y": 0, **dict(dock)}],
        customers=[{"id": f"C{n}", "x": 0, "y": 0, "demand": 1, **row} for n, row in enumerate(customers)],
        vehicles=[{"id": "van", "capacity": 10, "fixed_cost": 100, **dict(van)}, *parts.pop("more_vehicles", ())],
        **parts,
    )


EPOCH, FAR = 29_000_000, {"x": 5_000_000, "y": 7_000_000}
TRUCK = {"more_vehicles": [{"id": "truck", "role": "pickup", "capacity": 1}]}
CORNERS = {
    "one customer": (instance_of([{"x": 3, "y": 4}]), 110),
    "zero demands": (instance_of([{"x": 3, "demand": 0}, {"x": 5, "demand": 0}]), 110),
    "zero demands with a supplier": (
        instance_of([{"x": 3, "demand": 0}], suppliers=[{"id": "S", "x": 9, "y": 0, "supply": 1}]),
        106,
    ),
    "all on one point": (instance_of([{"demand": 5}] * 4), 200),
    "decimals fill a van exactly": (instance_of([{"x": 1, "demand": 0.1}] * 3, van={"capacity": 0.3}), 102),
    "thirds fill a van exactly": (instance_of([{"x": 1, "demand": 2 / 3}] * 3, van={"capacity": 2}), 102),
    "thirds empty a supplier exactly": (
        instance_of([{"x": 1, "demand": 1 / 3}] * 3, suppliers=[{"id": "S", "x": 0, "y": 2, "supply": 1}], **TRUCK),
        106,
    ),
    "a gram too much": (
        instance_of([{"x": 1, "demand": 0.1}, {"x": 1, "demand": 0.20001}], van={"capacity": 0.3}),
        204,
    ),
    "exactly on a hard deadline": (
        instance_of(
            [{"x": 1, "latest": 4 / 3}, {"x": 1, "y": 1}, {"x": 2, "y": 2, "latest": (1 + 5**0.5) * 4 / 3}],
            van={"speed": 45},
            rules=HARD,
        ),
        101 + 5**0.5 + 2 * 2**0.5,
    ),
    "times since 1970": (
        instance_of(
            [
                {"x": 10, "earliest": EPOCH + 20, "latest": EPOCH + 30.5},
                {"x": 20, "earliest": EPOCH, "latest": EPOCH + 20.5},
            ],
            {"opens": EPOCH},
            rules=HARD,
        ),
        140,
    ),
    "times since 1970, open since then": (
        instance_of(
            [
                {"x": 10, "earliest": EPOCH, "latest": EPOCH + 1},
                {"x": -10, "earliest": EPOCH + 18, "latest": EPOCH + 19.5},
            ],
            rules=HARD,
        ),
        240,
    ),
    "coordinates in the millions": (
        instance_of([{**FAR, "x": FAR["x"] + 0.3}, {**FAR, "y": FAR["y"] + 0.4}], FAR),
        101.2,
    ),
    "1e18 for no deadline": (
        instance_of([{"x": 3, "latest": 1e18}], {"closes": 1e18}, {"max_duration": 1e18, "capacity": 1e18}, rules=HARD),
        106,
    ),
    "1e18 for no road": (instance_of([{}, {}], network={"distance": [[0, 1, 1e18], [1e18, 0, 2], [3, 1e18, 0]]}), 106),
    "1e9 for no road": (instance_of([{}, {}], network={"distance": [[0, 1, 1e9], [1e9, 0, 2], [3, 1e9, 0]]}), 106),
    "a diagonal": (instance_of([{}], network={"distance": [[50, 1], [2, -7]]}), 103),
    "all costs zero": (instance_of([{"x": 3}, {"x": 9}], van={"fixed_cost": 0, "distance_cost": 0}), 0),
}


@pytest.mark.kernel
@BOTH
@pytest.mark.parametrize("name", CORNERS)
def test_a_corner(name, algorithm):
    instance, total = CORNERS[name]
    assert causes_of_impossibility(instance) == []
    (outcome,) = outcomes([instance], algorithm=algorithm, generations=8)
    assert outcome.verdict.violations == ()
    assert outcome.verdict.cost.total == pytest.approx(total, abs=1e-6)


@pytest.mark.kernel
@BOTH
def test_a_deadline_missed_by_less_than_a_tick_is_missed(algorithm):
    customers = [{"x": 100, "latest": 150, "service": 1}, {"x": 200, "latest": 201 - 1e-5}]
    (outcome,) = outcomes([instance_of(customers, rules=HARD)], algorithm=algorithm, generations=8)
    assert (outcome.verdict.violations, outcome.verdict.cost.total) == ((), 800)


def test_no_customers():
    result = jr.solve(instance_of([]))
    assert (result.feasible, result.cost.total, result.best.deliveries) == (True, 0, ())


@pytest.mark.parametrize(
    ("instance", "words"),
    [
        (instance_of([{"demand": 12}]), "C0 needs 12 t, but the largest delivery vehicle carries 10 t"),
        (
            instance_of([{"x": 30, "latest": 20}], rules=HARD),
            "C0 must be reached by 20, but no vehicle can be there before 30",
        ),
        (instance_of([{}], network={"distance": [[0, 1], [None, 0]]}), "C0 has no road from it to any dock"),
        (
            instance_of([{"demand": 3}], suppliers=[{"id": "S", "x": 0, "y": 0, "supply": 2}], **TRUCK),
            "goods is 3 t, but its supply is 2 t",
        ),
        (instance_of([{"demand": 6}] * 4, van={"count": 2}), "carry 20 t in all, but the demand is 24 t"),
        (
            instance_of([{}], {"outbound_doors": 2}, rules={"use_all_doors": True}),
            "2 outbound doors, but there are 1 customers",
        ),
        (instance_of([{"x": 30}], van={"max_duration": 50}), "a trip of 60 minutes; max_duration is 50"),
        (instance_of([{"x": 30}], {"closes": 50}), "before 60, but the last dock closes at 50"),
        (instance_of([{}], van={"count": 0}), "there is no delivery vehicle"),
    ],
)
def test_an_impossible_instance_is_explained_before_any_search(instance, words):
    with pytest.raises(jr.ImpossibleError, match=words):
        jr.solve(instance)


def test_a_quicker_way_round_is_no_proof():
    network = {"distance": [[0, 1, 90], [1, 0, 1], [1, 1, 0]]}
    assert causes_of_impossibility(instance_of([{}, {"latest": 5}], rules=HARD, network=network)) == []

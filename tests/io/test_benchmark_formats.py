"""Small files of our own in each of the field's formats."""

import itertools

import numpy as np
import pytest

import jaxroute as jr

CVRP = """NAME : three
COMMENT : (made up, Optimal value: 1)
TYPE : CVRP
DIMENSION : 4
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 10
NODE_COORD_SECTION
1 0 0
2 3 4
3 6 8
4 1 1
DEMAND_SECTION
1 0
2 4
3 6
4 5
DEPOT_SECTION
1
-1
EOF
"""
FLEET = CVRP.replace("CAPACITY : 10", "VEHICLES: 3").replace(
    "DEPOT_SECTION", "CAPACITY_SECTION\n1 5\n2 10\n3 5\nVEHICLES_FIXED_COST_SECTION\n1 7\n2 100\n3 7\nDEPOT_SECTION"
)
SOLOMON = """three

VEHICLE
NUMBER     CAPACITY
  2         10

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME
    0      0      0      0      0     100      0
    1      3      4      4     20      30      5
    2      6      8      6      0      40      5
    3      1      1      5      0      90      5
"""
CORDEAU = (
    "2 2 3 2\n0 10\n30 10\n1 3 4 2 4 1 2 1 2\n2 6 8 2 6 1 2 1 2\n3 21 1 2 5 1 2 1 2\n4 0 0 0 0 0 0\n5 20 0 0 0 0 0\n"
)
ROUTES = "Route #1: 1 2\nRoute #2: 3\nCost 0\n"


@pytest.fixture
def load(tmp_path):
    def load(text, solution=None, **options):
        (tmp_path / "file").write_bytes(text.encode())
        instance = jr.read(tmp_path / "file", **options)
        if solution is None:
            return instance
        (tmp_path / "solution").write_text(solution)
        return jr.check(instance, tmp_path / "solution")

    return load


@pytest.mark.parametrize(
    ("text", "solution", "options", "total"),
    [
        (CVRP, ROUTES, {}, 22),
        (CVRP, ROUTES, {"round": "none"}, 20 + 2 * 2**0.5),
        (SOLOMON, ROUTES, {}, 22.8),
        (FLEET, "Route #1:\nRoute #2: 1 2\nRoute #3: 3\n", {}, 127 + 2 * 2**0.5),
        (CORDEAU, "22.83\n1 1 24 10 0 1 2 0\n2 1 4.8 5 5 3 5\n2 2 0 0 0 0\n", {}, 20 + 2 * 2**0.5),
    ],
)
def test_a_solution_is_priced_by_the_convention_of_its_format(load, text, solution, options, total):
    verdict = load(text, solution, **options)
    assert (verdict.violations, verdict.cost.total) == ((), pytest.approx(total))


def test_windows_are_hard(load):
    assert "hard deadline" in load(SOLOMON.replace("0      40", "0      29"), ROUTES).violations[0]
    windowed = "6 1 1 1\n12 10\n1 3 4 2 4 1 1 1 50 60\n2 0 0 0 0 0 0 0 99\n"
    assert load(windowed, "10\n1 1 12 4 0 1 0\n").deliveries[0].depart == 45


def test_identical_vehicles_become_one_type(load):
    assert [(van.capacity, van.count) for van in load(FLEET).vehicles] == [(5, 2), (10, 1)]


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace(" ", "\t"),
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("_SECTION", "_SECTION :"),
        lambda text: "# a remark\n" + text.replace("2 3 4", "2 3 4  # another"),
        lambda text: text.replace("TYPE : CVRP", "TYPE: CVRP\nAUTHOR : nobody"),
        lambda text: text.replace("-1\nEOF\n", ""),
        lambda text: text.replace("2 3 4\n3 6 8", "3 6 8\n2 3 4"),
    ],
)
def test_what_real_files_have(load, change):
    assert load(change(CVRP), ROUTES).cost.total == 22


def test_a_depot_that_is_not_node_1(load):
    text = (
        CVRP.replace("1 0 0\n2 3 4", "1 3 4\n2 0 0")
        .replace("1 0\n2 4", "1 4\n2 0")
        .replace("SECTION\n1\n-1", "SECTION\n2\n-1")
    )
    assert load(text, "Route #1: 0 2\nRoute #2: 3\n").cost.total == 22


@pytest.mark.parametrize(
    "layout",
    ["FULL_MATRIX", *map("_".join, itertools.product(("LOWER", "UPPER", "LOWER_DIAG", "UPPER_DIAG"), ("ROW", "COL")))],
)
def test_explicit_matrices(load, layout):
    matrix = np.array([[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]])
    cells = [(j, i) if "COL" in layout else (i, j) for i in range(4) for j in range(4)]
    listed = [
        matrix[i, j]
        for i, j in cells
        if "FULL" in layout or ("DIAG" in layout if i == j else (i > j) == ("LOWER" in layout))
    ]
    weights = f"EDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{' '.join(map(str, listed))}\nDEMAND_SECTION"
    assert np.array_equal(
        load(CVRP.replace("EUC_2D", "EXPLICIT").replace("DEMAND_SECTION", weights)).network.distance, matrix
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CVRP.replace("DEPOT_", "STANDTIME_SECTION\n1 0\nDEPOT_"), "line 17: STANDTIME_SECTION isn't supported"),
        (CVRP.replace("TYPE : CVRP", "TYPE : OVRP"), "TYPE OVRP isn't supported"),
        (CVRP.replace("EUC_2D", "GEO"), "EDGE_WEIGHT_TYPE GEO isn't supported"),
        (CVRP.replace("4 5\n", ""), "DEMAND_SECTION: has no row for number 4"),
        (CVRP.replace("3 6 8", "3 6 x"), "line 10: 'x' is not a number"),
        (CVRP.replace("DIMENSION : 4", "DIMENSION : 1000000000"), "more than the limit of 12,000"),
        ("1" + CORDEAU[1:], "Cordeau type 1"),
    ],
)
def test_what_would_change_the_problem_is_refused_by_name(load, text, words):
    with pytest.raises(jr.InputError, match=words):
        load(text)


@pytest.mark.parametrize("text", [CVRP, FLEET, SOLOMON, CORDEAU])
def test_a_written_solution_reads_back(load, tmp_path, text):
    instance = load(text)
    stops = [
        [{"customer": customer.id} for customer in group] for group in (instance.customers[:2], instance.customers[2:])
    ]
    vans = [max(instance.vehicles, key=lambda van: van.capacity), instance.vehicles[-1 if text == CORDEAU else 0]]
    homes = [van.dock or instance.docks[0].id for van in vans]
    plan = jr.Plan(
        deliveries=[{"vehicle": v.id, "start": d, "end": d, "stops": s} for v, d, s in zip(vans, homes, stops)]
    )
    jr.write_plan(instance, plan, tmp_path / "out.sol")
    assert {
        r.model_copy(update={"depart": None}) for r in jr.read_plan(tmp_path / "out.sol", instance).deliveries
    } == set(plan.deliveries)


def test_a_release_time_in_the_header_is_every_customers(load):
    instance = load(CVRP.replace("CAPACITY : 10", "CAPACITY : 10\nRELEASE_TIME : 7"))
    assert [customer.release for customer in instance.customers] == [7, 7, 7]


def test_several_depots_without_the_vehicles_depots_get_a_note(load):
    with pytest.warns(jr.JaxrouteNote, match="may be based at any; PyVRP would base all at the first"):
        instance = load(CVRP.replace("4 5\nDEPOT_SECTION\n1", "4 0\nDEPOT_SECTION\n1\n4"))
    assert (len(instance.docks), instance.vehicles[0].dock) == (2, None)


SPLIT = "3 10\n6 8 6\n0 0\n3 4\n0 10.4\n-3 4\n"


def test_a_split_delivery_file_is_read_as_pickups(tmp_path):
    (tmp_path / "three.sd").write_text(SPLIT)
    instance = jr.read(tmp_path / "three.sd")
    (customer,), (truck,) = instance.customers, instance.fleet("pickup")
    assert [supplier.supply.total for supplier in instance.suppliers] == [6, 8, 6]
    assert (customer.demand.total, truck.capacity, truck.count) == (20, 10, None)
    (dock,), (good,), (west, north, east) = instance.docks, instance.commodities, instance.suppliers
    loads = [(west, 6), (north, 4)], [(north, 4), (east, 6)]
    pickups = [
        {"vehicle": truck.id, "dock": dock.id, "commodity": good, "door": 1}
        | {"stops": [{"supplier": site.id, "amount": amount} for site, amount in load]}
        for load in loads
    ]
    van = {"vehicle": instance.fleet("delivery")[0].id, "start": dock.id, "end": dock.id, "door": 1}
    verdict = jr.check(instance, jr.Plan(pickups=pickups, deliveries=[van | {"stops": [{"customer": customer.id}]}]))
    assert (verdict.feasible, verdict.cost.total) == (True, 2 * (5 + 7 + 10))

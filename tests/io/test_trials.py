"""Small inputs that are easy to misread, each with its right value."""

import json
import re
import warnings

import pytest
from python_calamine import CalamineWorkbook

import jaxroute as jr
from jaxroute.model.parameters import with_changes
from tests.conftest import ROOT
from tests.searching import outcomes

TRIALS = ROOT / "tests" / "trials"
pytestmark = pytest.mark.filterwarnings("ignore::jaxroute.JaxrouteWarning")
DAY = {"rules.windows": "hard", "network.detour": 1.3, "rules.flexible_departure": True}


def heard(source, **options):
    """The instance, and all that was said while reading it."""
    with warnings.catch_warnings(record=True, action="always") as said:
        instance = jr.read(source, **options)
    return instance, "\n".join(f"{message.category.__name__}: {message.message}" for message in said)


def without_berwick():
    data = jr.read(TRIALS / "typed_day.xlsx", set=DAY).to_dict()
    return jr.Instance(**data | {"customers": data["customers"][:-1]})


def test_a_typed_day_is_the_clean_one():
    (typed, said), clean = heard(TRIALS / "typed_day.xlsx", strict=True), jr.read(TRIALS / "clean_day.xlsx")
    assert (typed.docks, typed.suppliers, typed.vehicles) == (clean.docks, clean.suppliers, clean.vehicles)
    shop = typed.index.customers["Corner Shop Huddersfield"]
    assert (shop.demand.total, shop.service, shop.notes["Order No"].count("SO-")) == (0.545, 20, 2)
    others = [[customer for customer in day.customers[:-1] if customer.id != shop.id] for day in (typed, clean)]
    assert others[0] == others[1]
    assert re.search("Note.*row 45: holds totals.*\n.*Note.*'Corner Shop Huddersfield' are added up", said)


def test_the_one_order_that_cannot_be_met_is_named(cli):
    result = cli("solve", TRIALS / "typed_day.xlsx", "--set", "rules.windows=hard", "--json")
    (cause,) = json.loads(result.stdout)["violations"]
    assert result.exit_code == 1
    assert re.match(r"customer Harbour Stores Berwick must be reached by 7:00, .* before 9:\d\d;", cause)


@pytest.mark.thorough
@pytest.mark.kernel
def test_the_rest_of_the_day_is_planned_as_typed(tmp_path):
    instance = without_berwick()
    result = jr.solve(instance, generations=40)
    assert result.feasible
    for trip in result.verdict.deliveries:
        customers = [instance.index.customers[call.site] for call in trip.calls]
        assert all(
            c.earliest + c.service - 1e-6 <= call.leave <= c.latest + c.service + 1e-6
            for c, call in zip(customers, trip.calls)
        )
        assert trip.arrive - trip.depart <= 540 + 1e-6
        assert trip.calls[0].early < 1e-6
    jr.write_report(instance, result, tmp_path / "day.html")
    assert "Address: 78 High St, Leeds" in (tmp_path / "day.html").read_text()


@pytest.mark.parametrize(
    ("name", "table", "field", "values"),
    [
        ("from_to.xlsx", "customers", "earliest", [480, 540]),
        ("from_to.xlsx", "customers", "latest", [600, 660]),
        ("window_one_col.xlsx", "customers", "earliest", [480]),
        ("window_one_col.xlsx", "customers", "latest", [600]),
        ("veh_number.xlsx", "vehicles", "count", [5, 3]),
        ("veh_depot.xlsx", "vehicles", "id", ["Sprinter"]),
        ("veh_depot.xlsx", "vehicles", "dock", ["Hub"]),
        ("cust_house_no.xlsx", "customers", "id", ["Spar", "Aldi"]),
        ("pickups_sheet.xlsx", "suppliers", "supply", [{"goods": 3}]),
        ("merged_latest.xlsx", "customers", "latest", [540] * 3),
        ("time_8am.xlsx", "customers", "earliest", [480, 510]),
        ("time_8am.xlsx", "customers", "latest", [840, 870]),
        ("zero_based.vrp", "customers", "demand", [{"goods": 1}, {"goods": 2}]),
    ],
)
def test_values(name, table, field, values):
    assert [getattr(row, field) for row in getattr(jr.read(TRIALS / name, strict=True), table)] == values


def test_a_matrix_of_elapsed_times():
    assert set(jr.read(TRIALS / "dur_elapsed.xlsx", strict=True).network.duration.flat) == {0, 25}


@pytest.mark.kernel
@pytest.mark.parametrize(("name", "total"), [("hours.toml", 140), ("fleet.toml", 130), ("qty2.toml", 20)])
def test_optima(name, total):
    (found,) = outcomes([jr.read(TRIALS / name)], generations=10)
    assert (found.verdict.feasible, found.verdict.cost.total) == (True, pytest.approx(total))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("formula0.xlsx", r"cell D2\): holds a formula that was never calculated"),
        ("uncalc_shared.xlsx", r"cell D2\): holds a formula that was never calculated"),
        ("err_prefixed.xlsx", r"cell E2\): holds an error"),
        ("err_attr_order.xlsx", r"cell D3\): holds an error"),
        ("merged_demand.xlsx", "is merged over D2:D4"),
        ("min_in_timefmt.xlsx", r"cell E2\): holds a number in a cell that is formatted as a time"),
    ],
)
def test_a_cell_whose_value_is_unknown_is_an_error(name, words):
    with pytest.raises(jr.InputError, match=words):
        jr.read(TRIALS / name)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("qty2.toml", "'quantity' .* not read, as 'weight \\(t\\)' is taken"),
        ("volume.toml", "demand.volume is a commodity"),
        ("blank_demand.xlsx", "blank in D2"),
        ("clock.toml", "if 8:00 is meant"),
        ("clock_h.toml", "are they hours"),
        ("night_plain.json", "B ends at 3:00, before any dock opens at 22:00"),
        ("kg_cap_only.xlsx", "capacity is 1200 t"),
        ("kg_all_fuel.xlsx", "curb_weight is 2200 t"),
        ("metres.toml", "is it in metres(.|\n)*is it in seconds"),
        ("xy_degrees.xlsx", "if they are degrees"),
        ("zero_zero.xlsx", "C lies at 0° N 0° E"),
        ("key_MAX_DISTANCE.vrp", "MAX_DISTANCE is unknown"),
    ],
)
def test_a_doubt_is_a_warning_and_under_strict_an_error(name, words):
    assert re.search(words, heard(TRIALS / name)[1])
    with pytest.raises(jr.InputError, match=words):
        jr.read(TRIALS / name, strict=True)


@pytest.mark.parametrize(("name", "unit"), [("clock.toml", "hhmm"), ("clock_h.toml", "h.mm")])
def test_the_advice_on_clock_times_works(name, unit):
    columns = {"customers": {field: f"{field} ({unit})" for field in ("earliest", "latest")}}
    assert jr.check(jr.read(TRIALS / name, columns=columns, strict=True), TRIALS / "two.sol").cost.total == 120


def test_rounding_gives_way_to_what_the_file_says(tmp_path):
    assert jr.check(TRIALS / "v106_small.vrp", TRIALS / "rect.sol").cost.total == pytest.approx(1)
    assert jr.check(jr.read(TRIALS / "v106_small.vrp", round="round"), TRIALS / "rect.sol").cost.total == 0
    text = (TRIALS / "key_MAX_DISTANCE.vrp").read_text()
    for comment, rounding in (("524.61", "none"), ("(Optimal value: 784)", "round"), ("version 1.5", "round")):
        (tmp_path / "a.vrp").write_text(text.replace("MAX_DISTANCE : 12", f"COMMENT : {comment}"))
        assert jr.read(tmp_path / "a.vrp").network.round == rounding


@pytest.mark.parametrize(
    ("cost", "is_doubted"), [("14", False), ("14.00", False), ("14000", False), ("14.52", True), ("17", True)]
)
def test_a_solutions_own_cost_is_compared(tmp_path, cost, is_doubted):
    instance = jr.read(TRIALS / "key_MAX_DISTANCE.vrp")
    (tmp_path / "a.sol").write_text(f"Route #1: 1 2 3\nCost {cost}\n")
    with warnings.catch_warnings(record=True, action="always") as said:
        jr.read_plan(tmp_path / "a.sol", instance)
    assert any("routes cost 14.00 here" in str(message.message) for message in said) == is_doubted


def test_a_shift_that_only_a_later_start_keeps():
    with pytest.raises(jr.ImpossibleError, match=r"opens at 9:00.*flexible_departure"):
        jr.solve(TRIALS / "shift.json")


def test_clock_times_come_back(cli, tmp_path):
    assert re.search(
        r"A +22:30 +22:30", cli("check", TRIALS / "night_plain.json", TRIALS / "night.plan.json", "--timetable").stdout
    )
    for source, target in ((TRIALS / "night_plain.json", "a.json"), ("a.json", "b.xlsx")):
        cli("convert", source, target)
    header, first, _ = (
        CalamineWorkbook.from_path(tmp_path / "b.xlsx")
        .get_sheet_by_name("customers", load_merged_cells=False)
        .to_python()
    )
    assert str(first[header.index("earliest")]) == "22:15:00"


def test_serving_early_is_said(cli):
    words = cli("check", TRIALS / "clock.toml", TRIALS / "two.sol").stdout
    assert re.search("2 customers are served before the window opens.*soft_wait or hard", words)


def test_inspect(cli):
    result = cli("inspect", TRIALS / "typed_day.xlsx", "--set", "rules.windows=hard", "--json")
    facts = json.loads(result.stdout)
    orders = next(source for source in facts["sources"] if source["table"] == "customers")
    columns = {column["header"]: (column["read_as"], column["unit"]) for column in orders["columns"]}
    assert (columns["Weight (kg)"], columns["Address"]) == (("demand", "kg"), ("note", None))
    assert (result.exit_code, len(facts["impossible"]), len(facts["notes"]), facts["warnings"]) == (1, 1, 4, [])
    assert re.search(r"Max hours +max_duration +hours", cli("inspect", TRIALS / "typed_day.xlsx").stdout)


@pytest.mark.parametrize("command", ["solve", "inspect", "check x", "convert a.json", "report x --out a.html"])
def test_every_command_can_be_strict(cli, command):
    name, *rest = command.split()
    result = cli(name, TRIALS / "kg_cap_only.xlsx", *rest, "--strict")
    assert (result.exit_code, "error: " in result.stderr, "1200 t" in result.stderr) == (2, True, True)


def test_what_is_bundled_raises_no_doubt():
    from jaxroute.io import bundled

    assert [heard(name)[1] for name in bundled.instances()] == [""] * len(bundled.instances())


def test_notes_change_no_cost():
    noted = with_changes(jr.read("fan2023"), {"customers.*.notes.Address": "1 Quay"})
    assert jr.check(noted, "fan2023.published").cost == jr.check("fan2023", "fan2023.published").cost

"""The workbook of a plan is a plan, also after a planner has edited it."""

import json
import shutil
import subprocess
import warnings

import openpyxl
import pytest

import jaxroute as jr
from jaxroute.io import bundled
from tests.conftest import ROOT
from tests.model import test_consignments as consigned
from tests.model import test_drivers_day as driver
from tests.model.test_replanning import day, plan

PRICED = ROOT / "tests" / "priced"
pytestmark = pytest.mark.filterwarnings("error::jaxroute.JaxrouteWarning")


def cases():
    with warnings.catch_warnings(action="ignore"):
        for name in json.loads((PRICED / "expected.json").read_text()):
            yield name, jr.read(PRICED / f"{name}.json"), jr.read_plan(PRICED / f"{name}.plan.json")
        for name in bundled.plans():
            yield name, jr.read(name.partition(".")[0]), jr.read_plan(name)
    marks = {"now": 12.3456789, "off_road": [{"tour": 7, "vehicle": "rigid", "aboard": ["B"]}]}
    routes = [consigned.van("A", tour=1, locked=True), consigned.van("C", "East", begun=True, depart=1 / 3)]
    yield "marks", consigned.carrier(), consigned.plan(deliveries=routes, **marks)
    names = ["=1+1", "007", "a, b", "_x0041_", "12"]
    odd = day(customers=[dict(row) | {"id": name} for row, name in zip(day().customers, names)])
    yield "names", odd, plan((1, names[:2]), (2, names[2:]))


@pytest.mark.parametrize("is_saved_again", [False, True])
def test_a_plan_comes_back_the_same(tmp_path, is_saved_again):
    if is_saved_again and not shutil.which("soffice"):
        pytest.skip("LibreOffice is not installed")
    written, folder = list(cases()), tmp_path / "saved" if is_saved_again else tmp_path
    for name, instance, own in written:
        with warnings.catch_warnings(action="ignore"):
            jr.write_report(instance, own, tmp_path / f"{name}.xlsx")
    if is_saved_again:
        profile, convert = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", ["--convert-to", "xlsx"]
        subprocess.run(
            ["soffice", profile, "--headless", *convert, "--outdir", folder, *tmp_path.glob("*.xlsx")], check=True
        )
    for name, instance, own in written:
        for given in (instance, None):
            assert jr.read_plan(folder / f"{name}.xlsx", given).to_dict() == own.to_dict(), name


class Sheet:
    """Edits as a planner makes them."""

    def __init__(self, path, instance, routes, name="stops"):
        jr.write_report(instance, routes, path)
        self.path, self.instance, self.book = path, instance, openpyxl.load_workbook(path)
        self.sheet = self.book[name]
        self.headers = [cell.value for cell in self.sheet[1]]

    def row(self, nth=0, **cells):
        rows = [dict(zip(self.headers, row)) for row in self.sheet.values]
        return [number for number, row in enumerate(rows, 1) if cells.items() <= row.items()][nth]

    def set(self, row, **cells):
        for header, value in cells.items():
            self.sheet.cell(row, self.headers.index(header) + 1).value = value

    def insert(self, before, **cells):
        self.sheet.insert_rows(before)
        self.set(before, **cells)

    def move(self, row, before, **cells):
        values = {header: cell.value for header, cell in zip(self.headers, self.sheet[row])}
        self.sheet.delete_rows(row)
        self.insert(before - (row < before), **values | cells)

    def saved(self):
        self.book.save(self.path)
        return self.path

    def read(self):
        return jr.read_plan(self.saved(), self.instance)


@pytest.fixture
def sheet(tmp_path):
    return Sheet(tmp_path / "plan.xlsx", day(), plan((1, "AB"), (2, "CD"), (3, "E")))


def test_a_moved_row_prices_as_the_same_edit_in_json(sheet):
    sheet.move(sheet.row(site="B"), sheet.row(site="D"), route="delivery 2")
    same = plan((1, "A"), (2, "CBD"), (3, "E"))
    assert (sheet.read(), jr.check(day(), sheet.path).cost) == (same, jr.check(day(), same).cost)


def test_a_row_may_be_only_moved_or_only_renamed(sheet):
    sheet.move(sheet.row(site="B"), sheet.row(site="D"))
    sheet.set(sheet.row(site="C"), route="Delivery 3")
    with pytest.warns(jr.JaxrouteWarning) as notes:
        assert sheet.read() == plan((1, "A"), (2, "BD"), (3, "CE"))
    words = " ".join(str(own.message) for own in notes)
    assert "row 6: names delivery 3" in words
    assert "row 7: lies among the rows of delivery 2" in words


def test_rows_and_routes_are_added_and_deleted(sheet):
    sheet.sheet.delete_rows(sheet.row(site="A"), 2)
    sheet.insert(sheet.row(site="E"), site="A")
    sheet.insert(sheet.sheet.max_row + 1, site="B", route="delivery 9", vehicle="van")
    with pytest.warns(jr.JaxrouteWarning, match="no stop is left on delivery 1"):
        edited = sheet.read()
    found = [(route.tour, route.door, [stop.customer for stop in route.stops]) for route in edited.deliveries]
    assert found == [(2, 2, ["C", "D"]), (3, 3, ["A", "E"]), (1, 1, ["B"])]


def test_a_customer_who_was_left_out_is_moved_in(tmp_path):
    sheet = Sheet(tmp_path / "plan.xlsx", day(), plan((1, "AB"), (2, "CD")))
    sheet.move(sheet.row(site="E"), sheet.row(site="B"), route="delivery 1")
    sheet.set(sheet.row(site="D"), route="unserved")
    assert sheet.read() == plan((1, "AEB"), (2, "C"))


@pytest.mark.parametrize("name", ["stops", "routes"])
def test_a_route_is_locked_and_unlocked_on_either_sheet(tmp_path, name):
    routes = plan((1, "AB"), (2, "CDE"))
    for mark, locks in (("x", [False, True]), (None, [False, False])):
        sheet = Sheet(tmp_path / "plan.xlsx", day(), routes, name)
        sheet.set(sheet.row(route="delivery 2"), locked=mark)
        routes = sheet.read()
        assert [route.locked for route in routes.deliveries] == locks


def test_derived_columns_are_ignored_and_other_sheets_doubted(sheet):
    sheet.set(sheet.row(site="A"), arrive="nonsense", tonnes=99, minutes_late=5)
    assert sheet.read() == plan((1, "AB"), (2, "CD"), (3, "E"))
    sheet.book["tour 2"]["B5"] = "E"
    with pytest.warns(jr.JaxrouteWarning, match="sheet 'tour 2': has been edited"):
        sheet.read()


def test_stale_departures_are_chosen_afresh_and_others_kept(tmp_path):
    windows = {"A": 100, "B": 300, "C": 200}
    customers = [dict(row) | {"earliest": windows.get(row.id)} for row in day().customers]
    instance = day(customers=customers, rules={"flexible_departure": True})
    routes = plan((1, "AD"), (2, "CB"), (3, "E"), depart=50.25)
    sheet = Sheet(tmp_path / "plan.xlsx", instance, routes)
    sheet.move(sheet.row(site="C"), sheet.row(site="D"), route="delivery 1")
    sheet.set(sheet.row(route="delivery 1"), leave="1:15")
    with pytest.warns(jr.JaxrouteWarning, match="chosen afresh: delivery 2 at 291"):
        assert [route.depart for route in sheet.read().deliveries] == pytest.approx([75, 300 - 82**0.5, 50.25])


def test_consignments_trunks_and_breaks_are_edited(tmp_path):
    sheet = Sheet(tmp_path / "plan.xlsx", consigned.carrier(), consigned.plan())
    sheet.set(sheet.row(site="Mill"), consignments="C")
    sheet.insert(sheet.row(site="Farm"), site="Mill", consignments="A")
    sheet.book["trunks"]["H2"] = "C, B"
    with warnings.catch_warnings(action="ignore"):
        edited = sheet.read()
    assert [[stop.customer for stop in route.stops] for route in edited.pickups] == [["C"], ["A", "B"]]
    assert edited.trunks[0].customers == ("C", "B")
    instance = driver.line(**{"vehicles.van.breaks": [{"earliest": 0, "latest": 900, "minutes": 30}]})
    sheet = Sheet(tmp_path / "plan.xlsx", instance, driver.plan(["A", {"break": 1}, "B"]))
    sheet.move(sheet.row(pause="break 1"), sheet.row(site="A"))
    assert sheet.read() == driver.plan([{"break": 1}, "A", "B"])


@pytest.mark.parametrize(
    ("row", "cells", "words"),
    [
        (3, {"site": "Z"}, "row 3, site: 'instance' has no customer 'Z'"),
        (3, {"route": "delivry 2"}, "row 3, route: 'delivry 2' is no route"),
        (2, {"door": "left"}, "row 2, door: 'left' is no door"),
        (2, {"leave": "soon"}, "row 2, leave: 'soon' is not a time"),
        (4, {"vehicle": "lorry"}, "row 4, vehicle: 'instance' has no vehicle 'lorry'"),
        (3, {"locked": "perhaps"}, "row 3, locked: 'perhaps' is neither yes nor no"),
        (3, {"tour": 1.5}, "row 3, tour: 1.5 is no tour"),
        (3, {"site": "Hub"}, "row 5, site: is a third dock"),
        (3, {"site": "=1/0"}, "row 3, site: holds a formula"),
        (20, {"site": "A"}, "row 20, route: is empty"),
    ],
)
def test_errors_name_the_sheet_and_the_row(sheet, cli, row, cells, words):
    sheet.set(row, **cells)
    jr.write_instance(day(), "day.json")
    result = cli("check", "day.json", sheet.saved())
    assert result.exit_code == 2
    assert f"plan.xlsx: sheet 'stops', {words}" in " ".join(result.stderr.split())


def test_a_torn_tour_is_named_by_its_routes(tmp_path):
    vehicles = [{"id": name, "capacity": 3, "trips": 2} for name in ("van", "lorry")]
    sheet = Sheet(tmp_path / "plan.xlsx", day(vehicles=vehicles), plan((1, "AB"), (2, "CD"), tour=4))
    sheet.set(sheet.row(site="D"), vehicle="lorry")
    with pytest.raises(jr.InputError, match=r"row 6 \(delivery 2\), vehicle: is 'lorry', but delivery 1 drives tour 4"):
        sheet.read()


def test_a_workbook_of_an_earlier_release_is_read(sheet):
    del sheet.book["as written"]
    sheet.sheet.delete_cols(len(sheet.headers) - 1, 2)
    with warnings.catch_warnings(action="ignore"):
        assert sheet.read().deliveries == plan((1, "AB"), (2, "CD"), (3, "E")).deliveries


def test_drivers_and_loaders_get_tabs_without_costs(sheet):
    rows = list(sheet.book["tour 2"].values)
    assert (rows[1][-1], [row[1] for row in rows[3:7]]) == ("signature", ["Hub, door out 2", "C", "D", "Hub"])
    assert not any("cost" in str(cell) for row in rows for cell in row)
    loads = [(row[1], row[4]) for row in sheet.book["loading"].values if row[4]][1:]
    assert loads == [("out 1", "B"), ("out 1", "A"), ("out 2", "D"), ("out 2", "C"), ("out 3", "E")]
    assert [page.id for page in sheet.book["loading"].row_breaks.brk] == [5, 8]
    assert all(tab.sheet_properties.pageSetUpPr.fitToPage and not tab.page_setup.fitToHeight for tab in sheet.book)


def test_an_accent_may_be_typed_as_a_character_of_its_own(tmp_path):
    customers = [{"id": "Caf\u00e9", "x": 1, "y": 0, "demand": 1}]
    instance = jr.Instance(
        docks=[{"id": "D", "x": 0, "y": 0}], customers=customers, vehicles=[{"id": "v", "capacity": 1}]
    )
    route = {"vehicle": "v", "start": "D", "end": "D", "stops": [{"customer": "Caf\u00e9"}]}
    jr.write_report(instance, jr.Plan(deliveries=[route]), path := tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(path)
    (cell,) = (cell for row in book["stops"] for cell in row if cell.value == "Caf\u00e9")
    cell.value = "Cafe\u0301"
    book.save(path)
    assert jr.check(instance, path).feasible

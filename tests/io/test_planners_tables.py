"""Tables that are easy to plan the wrong day from, in every form that they may be saved in."""

import csv
import io
import re
from datetime import datetime

import pandas as pd
import pytest
import tomli_w
import xlsxwriter
from python_calamine import CalamineWorkbook

import jaxroute as jr
from jaxroute.io.tables.cells.values import as_text
from tests.io.test_trials import TRIALS, heard

pytestmark = pytest.mark.filterwarnings("ignore::jaxroute.JaxrouteNote")
ROLES = {"Depots": "docks", "Orders": "customers", "Fleet": "vehicles"}
MATRICES = {"Distances": "distance", "Durations": "duration"}
FORMS = {
    "xlsx": None,
    "commas": (",", "utf-8-sig", str),
    "semicolons in capitals": (";", "cp1252", str.upper),
    "tabs in small letters": ("\t", "utf-16", str.lower),
}
SHOP, GARDEN = ["Shop", 52.45, -1.4], ["Garden", 52.3, -1.62]
DAY = {
    "Depots": [["Depot", "Lat", "Lon", "Opens"], ["Hub", 52.4, -1.5, "06:00"]],
    "Orders": [["Customer", "Lat", "Lon", "Weight (kg)"], [*SHOP, 400], [*GARDEN, 300]],
    "Fleet": [["Vehicle type", "Capacity (kg)", "Count"], ["Van", 1200, 3], ["Luton", 1500, 1]],
}


def trial(name, form, folder):
    if FORMS[form] is None:
        return TRIALS / f"{name}.xlsx"
    (separator, encoding, recase), book = FORMS[form], CalamineWorkbook.from_path(TRIALS / f"{name}.xlsx")
    document = {"format": "jaxroute-instance/1", "network": {}}
    for sheet in book.sheet_names:
        text = io.StringIO()
        rows = book.get_sheet_by_name(sheet, load_merged_cells=False).to_python()
        csv.writer(text, delimiter=separator).writerows([recase(as_text(cell)) for cell in row] for row in rows)
        (folder / f"{sheet}.csv").write_bytes(text.getvalue().encode(encoding))
        (document if sheet in ROLES else document["network"])[(ROLES | MATRICES)[sheet]] = f"{sheet}.csv"
    (folder / "day.toml").write_text(tomli_w.dumps(document))
    return folder / "day.toml"


def day(folder, orders=None, fleet=None, style=None, **sheets):
    """`orders` and `fleet` are further columns, by header. `style` gets the workbook and its sheet of orders."""
    given = DAY | sheets
    for name, columns in (("Orders", orders), ("Fleet", fleet)):
        for header, cells in (columns or {}).items():
            given[name] = [[*row, cell] for row, cell in zip(given[name], [header, *cells], strict=True)]
    with xlsxwriter.Workbook(folder / "day.xlsx", {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        for name, rows in given.items():
            sheet = book.add_worksheet(name)
            for number, cells in enumerate(rows):
                sheet.write_row(number, 0, cells)
        if style:
            style(book, book.get_worksheet_by_name("Orders"))
    return folder / "day.xlsx"


def first_remedies(said):
    """The first setting that each warning offers."""
    pattern = r'Warning: .*?set "(columns\.[^"]+)" to ([a-z_.]+(?: \([^)]*\))?)'
    return {path: value for path, value in re.findall(pattern, said) if "VALUES" not in value}


def windows(instance):
    return [(customer.earliest, customer.latest) for customer in instance.customers]


def tonnes(instance):
    return [customer.demand.total for customer in instance.customers]


def served_by(instance):
    return [[van.id.lower() for van in instance.vehicles if van.may_visit(site)] for site in instance.customers]


def skill_counts(instance):
    return [len(row.skills) for row in (*instance.customers, *instance.vehicles)]


def legs(instance):
    return instance.network.distance.round(1).tolist()


OPEN, SQUARE = [(None, None)] * 2, [[0, 11, 17], [11, 0, 28], [17, 28, 0]]
# What to look at, its right value, and what must be said. Without the word Warning there, none is allowed.
RIGHT = {
    "deliver_to": (windows, [(480, 600), (540, 720)], ""),
    "no_deliveries": (
        lambda read: (windows(read), read.customers[0].closed),
        (OPEN, ((495, 540),)),
        "Note.*for closed",
    ),
    "collection_window": (windows, OPEN, "Warning.*Collection window.*the orders are no consignments"),
    "consignor": (tonnes, [0.4, 0.3], "Warning.*Consignor.*where goods come from"),
    "job_kinds": (lambda read: (tonnes(read), read.customers[0].collect), ([0.4, 0.3], 0.7), "Note.*row 3"),
    "cancelled": (tonnes, [0.4, 0.3], r"Warning.*row 3.*omit \(VOR\).*\n.*Warning.*row 3.*omit \(Cancelled\)"),
    "usual_vehicle": (served_by, [["luton"], ["van", "luton"]], ""),
    "required": (tonnes, [0.4, 0.3], "Warning.*'required'.*skip_cost"),
    "tail_lift": (served_by, [["luton"], ["van", "luton"]], ""),
    "skill_lists": (skill_counts, [2, 1, 2], ""),
    "lines_past_capacity": (tonnes, [0.8, 0.7, 0.3], "Note.*fit no vehicle"),
    "dated": (windows, [(480, 600), (1320, 1560)], ""),
    "pallets_only": (lambda read: [site.space["pallets"] for site in read.customers], [4, 3], "Note.*no weights"),
    "one_unit": (tonnes, [0.02, 0.015], "Warning.*'Capacity' names no unit"),
    "lunch": (lambda read: (windows(read), read.customers[0].closed), (OPEN, ()), "Warning.*lunch.*periods like"),
    "driving_hours": (lambda read: (read.vehicles[0].max_duration, read.vehicles[0].max_driving), (None, 270), ""),
    "triangle_blank": (legs, SQUARE, "Note.*one triangle"),
    "triangle_zero": (legs, SQUARE, "Note.*one triangle"),
    "long_form": (legs, SQUARE, ""),
    "miles": (lambda read: legs(read)[0][1], 14.3, ""),
    "speed_overridden": (legs, SQUARE, "Note.*Artic.*time_factor"),
}
# After doing as the warnings say, where that changes anything.
FOLLOWED = {"cancelled": [0.4]}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", RIGHT)
def test_a_trial_gives_its_right_value_and_so_do_its_remedies(tmp_path, name, form):
    (look, right, words), path = RIGHT[name], trial(name, form, tmp_path)
    instance, said = heard(path)
    assert look(instance) == right
    assert re.search(words, said, re.IGNORECASE)
    assert ("Warning" in said) == ("Warning" in words)
    if remedies := first_remedies(said):
        assert look(jr.read(path, set=remedies, strict=True)) == FOLLOWED.get(name, right)


def test_a_hidden_row_is_named_and_can_be_left_out_or_kept():
    path = TRIALS / "hidden_rows.xlsx"
    instance, said = heard(path)
    assert (tonnes(instance), "'Orders' row 3: hidden" in said) == ([0.4, 0.3, 0.2], True)
    assert tonnes(jr.read(path, set=first_remedies(said), strict=True)) == [0.4, 0.2]
    assert jr.read(path, set={"columns.customers.hidden rows": "keep"}, strict=True) == instance


def test_a_struck_out_row_is_named(tmp_path):
    def strike(book, sheet):
        sheet.write_row(1, 0, DAY["Orders"][1], book.add_format({"font_strikeout": True}))
        sheet.write(2, 3, 300, book.add_format({"font_strikeout": True}))

    path = day(tmp_path, style=strike)
    assert tonnes(jr.read(path, set=first_remedies(heard(path)[1]), strict=True)) == [0.3]


@pytest.mark.parametrize(
    ("name", "words"),
    [("numbered.toml", "has 2 sites of 3"), ("stray_cell.xlsx", "sheet 'customers': cell AU1048576 lies far")],
)
def test_a_trial_is_refused_in_its_own_terms(name, words):
    with pytest.raises(jr.InputError, match=words):
        jr.read(TRIALS / name)


RANGES, STARTS, ENDS = ["08:00-12:00", "09:00-13:00"], ["08:00", "09:00"], ["12:00", "13:00"]


@pytest.mark.parametrize(
    "orders",
    [
        *({header: RANGES} for header in ("Pick-up slot", "Supplier window", "Depot hours", "Not outside")),
        *({f"{word} from": STARTS, f"{word} to": ENDS} for word in ("Collect", "Pickup")),
        {"Closed from": STARTS},
        {"Prayers": ["13:00-13:45", "13:00-14:00"]},
        {"Notes": ["Closed Mondays 12:30-13:30", "Ring first"]},
        {"Remarks": ["Closed for lunch", "Ring first"]},
        {"Half": ["AM", "PM"]},
        {"Hazardous": ["x", ""]},
        {"Vehicle needed": ["Small", "Any"]},
        {"Goes on": ["Luton", "Van"]},
        {"Sender": ["Mill", "Press"]},
        {"Special requirements": ["Crane", "Two people"]},
        {"Optional": [0, 1]},
        {"Status": ["Awaiting credit", "Confirmed"]},
        {"Comment": ["2 pallets back", ""]},
    ],
    ids=lambda orders: next(iter(orders)),
)
def test_a_column_that_could_bind_the_plan_is_named_and_is_no_window(tmp_path, orders):
    path = day(tmp_path, orders)
    instance, said = heard(path)
    assert windows(instance) == OPEN
    assert all(re.search(f"Warning.*'{header}'", said) for header in orders)
    assert windows(heard(path, set=first_remedies(said))[0]) == OPEN
    assert windows(jr.read(path, columns={"customers": dict.fromkeys(orders, "note")}, strict=True)) == OPEN


def test_a_clean_table_gets_no_warning(tmp_path):
    orders = {
        "Address": ["10-12 High Street", "Unit 4, Mill Lane"],
        "State": ["TX", "TX"],
        "Phone": ["0113 496 0000", "0113 496 0001"],
        "Driver notes": ["Ring bell at rear", "Vor der Tür abstellen"],
        "Status": ["Confirmed", "Confirmed"],
        "Job type": ["Delivery", "Delivery"],
        "Class": ["C", "A"],
        "Date": ["2026-03-09", "2026-03-09"],
        "Booked slot": RANGES,
    }
    fleet = {"Driver": ["A", "B"], "Make": ["Iveco", "Ford"], "Status": ["OK", "In service"]}
    assert windows(jr.read(day(tmp_path, orders, fleet), strict=True)) == [(480, 720), (540, 780)]


def test_a_window_under_a_strange_header_is_doubted(tmp_path):
    path = day(tmp_path, {"Godziny": RANGES})
    instance, said = heard(path)
    assert (
        windows(instance) == windows(jr.read(path, set=first_remedies(said), strict=True)) == [(480, 720), (540, 780)]
    )
    assert "Warning" in said


@pytest.mark.parametrize(
    "orders",
    [
        {"Cancelled?": ["N", "Y"]},
        {"Active": [True, False]},
        {"Remarks": ["Ring first", "CANCELLED, rang at noon"]},
        {"Order status": ["Open", "On hold"]},
        {"Date": ["09/03/2026", "10/03/2026"]},
        {"Date": [datetime(2026, 3, 9), datetime(2026, 3, 10)]},
        {"Day": ["Mon", "Tue"]},
    ],
    ids=lambda orders: next(iter(orders)),
)
def test_the_remedy_leaves_out_the_row_that_is_not_for_today(tmp_path, orders):
    path = day(tmp_path, orders)
    instance, said = heard(path)
    assert (tonnes(instance), tonnes(jr.read(path, set=first_remedies(said), strict=True))) == ([0.4, 0.3], [0.4])


@pytest.mark.parametrize(
    "fleet", [{"Available": ["Yes", "No"]}, {"Notes": ["", "VOR until Friday"]}, {"VOR": ["", "x"]}]
)
def test_the_remedy_leaves_out_the_vehicle_that_is_off_the_road(tmp_path, fleet):
    path = day(tmp_path, fleet=fleet)
    assert [van.id for van in jr.read(path, set=first_remedies(heard(path)[1]), strict=True).vehicles] == ["Van"]


@pytest.mark.parametrize(("use", "words"), [("only (Wed)", "no row has 'Wed'"), ("omit", "names no rows")])
def test_a_selection_that_selects_nothing_is_refused(tmp_path, use, words):
    with pytest.raises(jr.InputError, match=words):
        jr.read(day(tmp_path, {"Day": ["Mon", "Tue"]}), set={"columns.customers.Day": use})


@pytest.mark.parametrize(
    ("orders", "fleet"),
    [
        ({"Needs fridge (Y/N)": ["y", "n"]}, {"Refrigerated": ["no", "YES"]}),
        ({"HIAB": [1, 0]}, {"Has hiab": [False, True]}),
        ({"Tail-lift": ["x", ""]}, {"Equipment": ["", "TAIL LIFT | fridge"]}),
        ({"Requirements": ["tail_lift", ""]}, {"Tail lift fitted": ["N", "Y"]}),
        ({"Skills": ["ADR; Crane", ""]}, {"Skills": ["adr", "crane,adr"]}),
    ],
)
def test_a_need_finds_the_vehicle_that_has_it(tmp_path, orders, fleet):
    assert served_by(jr.read(day(tmp_path, orders, fleet), strict=True)) == [["luton"], ["van", "luton"]]


def test_a_need_that_no_vehicle_meets_is_not_dropped_in_silence(tmp_path):
    said = heard(day(tmp_path, {"Crane": ["Y", "N"]}, {"Crane": ["N", "N"]}))[1]
    assert re.search("Warning.*'Orders'.*'Crane' holds yes or no", said)


def test_skills_and_triangles_in_a_workbook_of_ours_stay_as_they_are(tmp_path):
    data = jr.read(day(tmp_path)).to_dict() | {"network": {"distance": [[0, 0, 0], [11, 0, 0], [17, 28, 0]]}}
    data["customers"][0]["skills"], data["vehicles"][0]["skills"] = ["a;b", "A;B"], ["a;b", "A;B"]
    jr.write_instance(jr.Instance(**data), tmp_path / "ours.xlsx")
    instance, said = heard(tmp_path / "ours.xlsx")
    assert instance == jr.Instance(**data)
    assert re.search("are two skills(.|\n)*half of network.distance", said)


@pytest.mark.parametrize(
    "orders",
    [
        {"From": ["09/03/2026 08:00", "09/03/2026 22:00"], "To": ["09/03/2026 10:00", "10/03/2026 00:00"]},
        {"From": ["3/9/26 8:00 AM", "3/9/26 10:00 PM"], "To": ["3/9/26 10:00 AM", "3/10/26 12:00 AM"]},
        {"Window": ["2026-03-09 08:00-10:00", "2026-03-09T22:00:00Z/2026-03-10T00:00:00Z"]},
        {"Slot": ["Mon 9 Mar 2026 8am to 10am", "9-Mar-26 22:00 - 10-Mar-26 00:00"]},
        {
            "Deliver from": [datetime(2026, 3, 9, 8), datetime(2026, 3, 9, 22)],
            "Deliver to": [datetime(2026, 3, 9, 10), datetime(2026, 3, 10)],
        },
    ],
)
def test_times_with_dates(tmp_path, orders):
    assert windows(jr.read(day(tmp_path, orders), strict=True)) == [(480, 600), (1320, 1440)]


def test_dates_of_several_days_are_doubted_and_goods_may_be_ready_on_the_eve(tmp_path):
    orders = {"Earliest": ["2026-03-09 08:00", "2026-03-10 08:00"], "Goods ready": ["2026-03-08 22:00", ""]}
    instance, said = heard(day(tmp_path, orders))
    assert (instance.customers[0].release, windows(instance)[1]) == (-120, (1920, None))
    assert re.search("Warning.*one long day", said)


def test_a_frame_with_timestamps_and_flags():
    stamps = pd.to_datetime(["2026-03-09 23:00", "2026-03-10 01:00"])
    orders = pd.DataFrame({"id": ["A", "B"], "x": 1, "y": 2, "demand": 1, "latest": stamps, "Crane": [True, False]})
    vehicles = [{"id": "van", "capacity": 2}, {"id": "hiab", "capacity": 2, "skills": ["crane"]}]
    with pytest.warns(jr.JaxrouteNote):
        instance = jr.Instance(docks=[{"id": "D", "x": 0, "y": 0}], customers=orders, vehicles=vehicles)
    assert (windows(instance), served_by(instance)[0]) == ([(None, 1380), (None, 1500)], ["hiab"])


def test_a_bare_capacity_beside_volumes_alone_is_a_volume(tmp_path):
    sheets = {
        "Orders": [["Customer", "Lat", "Lon", "Volume (m3)"], [*SHOP, 4]],
        "Fleet": [["Van", "Capacity"], ["V", 9]],
    }
    path = day(tmp_path, **sheets)
    assert jr.read(path, set=first_remedies(heard(path)[1]), strict=True).vehicles[0].space == {"volume": 9}


@pytest.mark.parametrize(
    ("orders", "fleet", "sheets", "bare"),
    [
        ({"Volume (l)": [500, 300]}, {"Volume": [9000, 12000]}, {}, "'Volume'"),
        ({}, {"Speed (mph)": [30, 30], "Range": [100, 100]}, {}, "'Range'"),
        ({}, {"Cost per mile": [1, 2]}, {"Distances": SQUARE}, "'Distances'"),
        ({}, {}, {"Orders": [["Customer", "Lat", "Lon", "Weight"], [*SHOP, "2 t"], [*GARDEN, 3]]}, None),
        ({}, {}, {"Orders": [["Customer", "Lat", "Lon", "Demand"], [*SHOP, 1]]}, "'Demand'"),
    ],
)
def test_a_unit_on_one_side_only(tmp_path, orders, fleet, sheets, bare):
    named = re.findall(r"Warning.* ('[^']+') names no unit", heard(day(tmp_path, orders, fleet, **sheets))[1])
    assert named == [bare] * bool(bare)


def test_lines_past_the_space_stay_apart_and_share_their_row_of_the_matrix(tmp_path):
    orders = [
        ["id", "Lat", "Lon", "Weight (kg)", "Pallets"],
        [*SHOP, 1, 4],
        [*SHOP, 1, 3],
        [*SHOP, 1, 2],
        [*GARDEN, 1, 1],
    ]
    instance = jr.read(day(tmp_path, fleet={"Pallets": [6, 5]}, Orders=orders, Distances=SQUARE), strict=True)
    assert [customer.space["pallets"] for customer in instance.customers] == [6, 3, 1]
    assert legs(instance)[2] == [11, 0, 0, 28]


NAMES = ["Hub", "Shop", "Garden"]


def labelled(corner, labels, rows):
    return [[corner, *labels], *([label, *row] for label, row in zip(labels, rows))]


@pytest.mark.parametrize(
    ("name", "rows", "factor"),
    [
        ("Distances", labelled("", [0, 1, 2], SQUARE), 1),
        ("Distances", labelled("site", [1, 2, 3], SQUARE), 1),
        ("Distances", [[0, 1, 2], *SQUARE], 1),
        ("Distances", [[0, 11, 17], ["", 0, 28], ["", "", 0]], 1),
        ("Distances", labelled("", ["Garden", "Hub", "Shop"], [["-", 17, 28], ["", "-", 11], ["", "", "-"]]), 1),
        ("Distances", [["Hub", "Shop", 11], ["Garden", "Hub", 17], ["Shop", "Garden", 28]], 1),
        (
            "Distances",
            [["To", "From", "Miles"], ["Hub", "Shop", 11], ["Hub", "Garden", 17], ["Shop", "Garden", 28]],
            1.609344,
        ),
        ("Distances", [["Road distances in miles"], *labelled("", NAMES, SQUARE)], 1.609344),
        ("Distances", [["From the Mile End depot"], *labelled("", NAMES, SQUARE)], 1),
        ("Distance in miles", labelled("", NAMES, SQUARE), 1.609344),
        ("Miles", labelled("", NAMES, SQUARE), 1.609344),
        ("distance_m", labelled("", NAMES, [[1000 * km for km in row] for row in SQUARE]), 1),
    ],
)
def test_a_matrix_as_people_lay_it_out(tmp_path, name, rows, factor):
    distance = jr.read(day(tmp_path, **{name: rows}), strict=True).network.distance
    assert (distance / factor).round(6).tolist() == SQUARE


def test_a_list_of_legs_gives_both_matrices_and_names_what_it_lacks(tmp_path):
    rows = [["origin_id", "dest_id", "seconds", "metres"], ["Hub", "Shop", 600, 11000], ["Hub", "Garden", 900, 17000]]
    instance, said = heard(day(tmp_path, Distances=[*rows, ["Shop", "Hub", 660, 12000]]))
    assert (legs(instance)[1][0], instance.network.duration[:, 0].tolist()) == (12, [0, 11, 15])
    assert re.search("Warning.*no row for 2 legs, such as Shop to Garden", said)


@pytest.mark.parametrize(
    ("name", "rows", "words"),
    [
        ("Distances", labelled("", [1, 2], [[0, 11], [11, 0]]), "has 2 sites of 3"),
        ("Distances", labelled("", [4471, 1208], [[0, 11], [11, 0]]), "has 2 sites of 3"),
        ("Distances (km)", labelled("miles", NAMES, SQUARE), "names both miles and km"),
        ("Distances", [["From", "To", "km"], ["Hub", "Shop", 1], ["Hub", "Shop", 2]], "rows 2 and 3 differ"),
        ("Distances", [["From", "To", "km"], ["Hub", "Shop", 1]], "no leg from or to 'Garden'"),
    ],
)
def test_a_matrix_that_is_unclear_is_refused(tmp_path, name, rows, words):
    with pytest.raises(jr.InputError, match=words):
        jr.read(day(tmp_path, **{name: rows}))

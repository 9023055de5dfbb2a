"""Tables headed as different businesses head them. The businesses and their figures are made up."""

import csv
import io
import re

import pandas as pd
import pytest
import tomli_w
import xlsxwriter

import jaxroute as jr
from tests.io.test_trials import heard

BASE = {
    "format": "jaxroute-instance/1",
    "docks": [{"id": "Hub", "lat": 52, "lon": 5}],
    "customers": [{"id": "C", "lat": 52.1, "lon": 5.1, "demand": 0.1}],
    "vehicles": [{"id": "van", "capacity": 30}],
}
P = "52.1,5.1"

# The table, its text, the values of its first row, and the headers that a warning or note must name.
BUSINESSES = {
    "brewery": (
        "customers",
        f"Acct #,Pub,Lat,Lng,Kegs,Gross Wt (lbs),Cellar opens,Cellar shuts\n7,Crown,{P},4,640,07:00,11:30",
        {"demand": 0.290299, "earliest": 420, "latest": 690},
        ["Kegs"],
    ),
    "florist": (
        "customers",
        f"Recipient,Phone,Latitude,Longitude,kg,Slot,Card message\nFlat 2,0113496000,{P},3.5,9am - 12pm,Get well",
        {"id": "Flat 2", "demand": 0.0035, "earliest": 540, "latest": 720},
        [],
    ),
    "builders' merchant": (
        "customers",
        f"Job Ref,Site,LAT,LONG,Tonnage,Not Before,Not After,Crane time (mins)\nJ1,Plot 4,{P},6.2,7.30am,3pm,35",
        {"id": "Plot 4", "demand": 6.2, "earliest": 450, "latest": 900},
        ["Crane time (mins)"],
    ),
    "German wholesaler": (
        "customers",
        "Kd.-Nr.;Kunde;PLZ;Breitengrad;Längengrad;Gewicht in kg;von;bis;Standzeit\n"
        "1001;Markt;44135;52,1;5,1;1.250,5;06:30;09:00;15",
        {"id": "Markt", "demand": 1.2505, "earliest": 390, "latest": 540, "service": 15},
        [],
    ),
    "French caterer": (
        "customers",
        "Client;Adresse;Latitude;Longitude;Poids (kg);Heure début;Heure fin\nÉcole;1 rue Haute;52,1;5,1;80;8h00;10h30",
        {"id": "École", "demand": 0.08, "earliest": 480, "latest": 630},
        [],
    ),
    "Spanish grocer": (
        "customers",
        f"Cliente,Latitud,Longitud,Peso kg,Bultos,Horario\nTienda,{P},120,9,09:00 a 13:00",
        {"demand": 0.12},
        ["Bultos", "Horario"],
    ),
    "courier's export": (
        "customers",
        f"stop_id,lat,lng,load,start,end,duration\ns1,{P},0.2,9:00,17:00,5",
        {"id": "s1", "demand": 0.2, "earliest": 540, "latest": 1020, "service": 5},
        [],
    ),
    "a solver's seconds": (
        "customers",
        f"locationId,latitude,longitude,weightKg,twStartSec,twEndSec,serviceSeconds\nL1,{P},50,28800,36000,300",
        {"id": "L1", "demand": 0.05, "earliest": 480, "latest": 600, "service": 5},
        [],
    ),
    "laundry": (
        "customers",
        f'Hotel name,GPS,Clean linen (kg),Returns (kg),Deliver by\nGrand,"{P}",310,290,10:00',
        {"id": "Grand", "lat": 52.1, "demand": 0.31, "latest": 600, "collect": 0.29},
        [],
    ),
    "pharmacy": (
        "customers",
        f"Branch No,Pharmacy,Lat,Lon,Totes,Weight,Lunch from,Lunch to\n12,Central,{P},3,0.04,12:30,13:30",
        {"demand": 0.04, "earliest": None, "latest": None},
        ["Totes"],
    ),
    "furniture shop": (
        "customers",
        f"Order,Surname,Lat,Long,Weight,Cube,AM/PM,Delivery window\n551,Flat 9,{P},85 kg,1.4,AM,before 1pm",
        {"demand": 0.085, "latest": 780, "space": {"volume": 1.4}},
        [],
    ),
    "night bakery": (
        "customers",
        f"Shop,Lat,Lon,Net kg,Drop from,Drop until,Amount (£)\nKiosk,{P},40,23:00,04:30,310",
        {"demand": 0.04, "earliest": 1380, "latest": 1710},
        ["Amount (£)"],
    ),
    "removals, with towns under From and To": (
        "customers",
        f"Name,From,To,Lat,Lon,Weight (t),Date\nJob 1,Leeds,York,{P},1.5,21/12/2026\nJob 2,Hull,York,{P},1,22/12/2026",
        {"demand": 1.5, "earliest": None},
        ["Date"],
    ),
    "American fleet": (
        "vehicles",
        "Truck Type,Qty,Max Payload (lbs),GVWR (lbs),$/mile,Daily Fixed Cost,Avg MPH,Max Shift (hrs)\n"
        "Box,4,10000,26000,$1.85,$210,35,11",
        {
            "id": "Box",
            "count": 4,
            "capacity": 4.535924,
            "distance_cost": 1.149537,
            "speed": 56.32704,
            "max_duration": 660,
        },
        ["GVWR (lbs)"],
    ),
    "fleet by plate": (
        "vehicles",
        "Reg,Make,Payload kg,Pallets,Shift start,Shift end\n"
        "AB12 CDE,Iveco,1400,4,06:00,15:00\nAB13 CDF,Iveco,1400,4,07:00,16:00",
        {"id": "AB12 CDE", "count": 1, "capacity": 1.4, "starts": 360, "ends": 900},
        [],
    ),
    "numbered fleet": (
        "vehicles",
        "No,Vehicle,Capacity (t),Based at,Rate per hour\n1,Van 1,1.2,Hub,22\n2,Van 2,3.5,Hub,28",
        {"id": "Van 1", "dock": "Hub", "hourly_cost": 22},
        ["Van 1, Van 2 have no count"],
    ),
    "hired fleet": (
        "vehicles",
        "Class,On hire,Load limit (tonnes),Day rate (€),Pence per km,Use\n"
        "Rigid,3,9,240,55,Collection\nVan,6,1,90,20,Delivery",
        {"id": "Rigid", "capacity": 9, "fixed_cost": 240, "role": "pickup"},
        ["On hire", "Pence per km"],
    ),
    "dairy's farms": (
        "suppliers",
        f"Farm,Holding no,Lat,Long,Milk (kg),Pump time,Ready at\nHill,4471,{P},3200,12,05:30",
        {"id": "Hill", "supply": 3.2},
        ["Pump time", "Ready at"],
    ),
    "packers, with a row of units": (
        "suppliers",
        f"Vendor Code,Lat,Lon,Stock,Loading (min)\n,,,kg,min\nV9,{P},8000,25",
        {"id": "V9", "supply": 8, "service": 25},
        [],
    ),
    "warehouses": (
        "docks",
        "Warehouse,Postcode,Lat,Lon,Operating hours,Goods-in doors,Loading bays\nHub,1234,52,5,0500-2200,2,6",
        {"id": "Hub", "opens": 300, "closes": 1320, "outbound_doors": 6},
        ["Goods-in doors"],
    ),
}


def saved(folder, table, text, form="csv", **more):
    if form == "xlsx":
        with xlsxwriter.Workbook(folder / "table.xlsx") as book:
            sheet = book.add_worksheet()
            for number, cells in enumerate(csv.reader(io.StringIO(text), delimiter=";" if ";" in text else ",")):
                sheet.write_row(number + 2, 1, cells)
    else:
        (folder / "table.csv").write_text(text, encoding="utf-8" if form == "csv" else form)
    link = "table.xlsx" if form == "xlsx" else "table.csv"
    (folder / "day.toml").write_text(tomli_w.dumps(BASE | {table: link} | more))
    return folder / "day.toml"


@pytest.mark.parametrize("form", ["csv", "cp1252", "utf-16", "xlsx", "frame"])
@pytest.mark.parametrize("business", BUSINESSES)
def test_no_table_is_misread_in_silence(tmp_path, recwarn, business, form):
    table, text, values, named = BUSINESSES[business]
    if form == "frame":
        frame = pd.read_csv(io.StringIO(text), sep=";" if ";" in text else ",")
        instance = jr.Instance(**BASE | {table: frame})
        said = "\n".join(str(message.message) for message in recwarn)
    else:
        instance, said = heard(saved(tmp_path, table, text, form))
    row = getattr(instance, table)[0]
    found = {field: getattr(getattr(row, field), "total", getattr(row, field)) for field in values}
    assert found == {field: pytest.approx(value, abs=1e-6) for field, value in values.items()}
    assert [header for header in named if header not in said] == []


def test_columns_override_every_guess(tmp_path):
    text = f"Customer,Kürzel,Lat,Lon,demand,Masse,From,To,Boxes\nShop,S1,{P},9,500,8:00,9:00,4"
    columns = {"Kürzel": "id", "Masse": "demand (kg)", "demand": "ignore", "From": "note", "boxes": "note"}
    (customer,) = jr.read(saved(tmp_path, "customers", text, columns={"customers": columns}), strict=True).customers
    assert (customer.id, customer.demand.total, customer.earliest, customer.latest) == ("S1", 0.5, None, 540)
    assert customer.notes == {"Customer": "Shop", "From": "8:00", "Boxes": "4"}


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"customer": {}}, "did you mean 'customers'"),
        ({"customers": {"Weigth": "demand"}}, "has no such column; did you mean 'Weight'"),
        ({"customers": {"Weight": "demnad"}}, "did you mean 'demand'"),
        ({"customers": {"Weight": "demand (miles)"}}, "no unit that suits demand"),
        ({"suppliers": {"Weight": "supply"}}, "there is no table of suppliers"),
    ],
)
def test_a_mapping_that_does_not_fit_is_refused(tmp_path, columns, words):
    with pytest.raises(jr.InputError, match=words):
        jr.read(saved(tmp_path, "customers", f"id,lat,lon,Weight\nA,{P},1", columns=columns))


def workbook(path, **sheets):
    given = {
        table: [list(BASE[table][0]), list(BASE[table][0].values())] for table in ("docks", "customers", "vehicles")
    }
    with xlsxwriter.Workbook(path) as book:
        for name, rows in (given | sheets).items():
            sheet = book.add_worksheet(name)
            for number, cells in enumerate(rows):
                sheet.write_row(number, 0, cells)
    return path


def test_a_workbook_maps_its_sheets_and_columns_in_its_settings(tmp_path):
    sheets = {"Tuesday": [["id", "lat", "lon", "Masse.Netto"], ["T", 52, 5, 70]], "Prices": [["diesel", 1.7]]}
    assert re.search(
        "'Tuesday' is not read.*\n.*'Prices' is not read", heard(workbook(tmp_path / "a.xlsx", **sheets))[1]
    )
    settings = [["sheets.Tuesday", "customers"], ["columns.customers.Masse.Netto", "demand (kg)"]]
    settings += [["sheets.Prices", "ignore"], ["sheets.customers", "ignore"]]
    instance = jr.read(workbook(tmp_path / "a.xlsx", **sheets, settings=settings), strict=True)
    assert (instance.customers[0].id, instance.customers[0].demand.total) == ("T", 0.07)


def test_a_guess_never_makes_a_file_unreadable(tmp_path):
    customers = [
        ["No", "Customer", "lat", "lon", "demand", "Open from"],
        [1, "A", 52, 5.1, 1, "8:00"],
        [2, "B", 52, 5.2, 1, "ask"],
    ]
    matrix = [["", "Hub", 1, 2], ["Hub", 0, 9, 18], [1, 9, 0, 9], [2, 18, 9, 0]]
    instance, said = heard(workbook(tmp_path / "a.xlsx", customers=customers, distance=matrix, Pickups=[["tbc", 1]]))
    assert [(c.id, c.earliest, c.notes.get("Open from")) for c in instance.customers] == [
        ("1", 480, None),
        ("2", None, "ask"),
    ]
    assert all(words in said for words in ("cell F3: 'ask' doesn't fit", "'Pickups' is not read", "with No or Number"))


def test_a_matrix_with_a_unit_and_labels_in_other_capitals(tmp_path):
    sheets = {"Distances (miles)": [["", "HUB", "c"], ["HUB", 0, 10], ["c", 10, 0]]}
    assert jr.read(workbook(tmp_path / "a.xlsx", **sheets), strict=True).network.distance[0, 1] == 16.09344


def test_order_lines_subtotals_and_products(tmp_path):
    customers = [
        ["Customer", "lat", "lon", "Product", "Weight (kg)", "Window"],
        ["A", 52, 5.1, "flour", 100, "8-10"],
        ["A", 52, 5.1, "eggs", 50, "8-10"],
        ["A Total", "", "", "", 150],
        ["A", 52, 5.1, "eggs", 30, "2-4pm"],
    ]
    suppliers = [["Supplier", "lat", "lon", "Product", "Stock (t)"], ["S", 52, 5, "flour", 1], ["S", 52, 5, "eggs", 2]]
    instance = jr.read(workbook(tmp_path / "a.xlsx", customers=customers, suppliers=suppliers), strict=True)
    assert [(c.id, c.demand, c.earliest) for c in instance.customers] == [
        ("A", {"flour": 0.1, "eggs": 0.05}, 480),
        ("A (2)", {"eggs": 0.03}, 840),
    ]
    assert [supplier.supply for supplier in instance.suppliers] == [{"flour": 1, "eggs": 2}]


def test_a_workbook_that_would_not_read_back_is_not_written(tmp_path):
    instance = jr.Instance(**BASE | {"vehicles": [{"id": name, "capacity": 1} for name in ("van", "Total")]})
    with pytest.raises(jr.InputError, match="would not read back"):
        jr.write_instance(instance, tmp_path / "a.xlsx")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("brackets", ["()", "[]", "\uff08\uff09", "\u3010\u3011"])
def test_a_unit_in_any_brackets_is_no_part_of_a_commodity(tmp_path, brackets):
    text = f"id,lat,lon,demand.rice {'kg'.join(brackets)}\nShop,{P},500"
    assert jr.read(saved(tmp_path, "customers", text)).customers[0].demand == {"rice": 0.5}

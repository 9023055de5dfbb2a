"""Files as people really save them."""

import csv
import datetime
import io
import json
import random
import re
import warnings
import zipfile

import jsonschema
import pandas as pd
import polars as pl
import pytest
import tomli_w
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxroute as jr
from jaxroute.io.json_schema import json_schema
from jaxroute.io.spreadsheets.workbook_writing import instance_sheets
from jaxroute.model.parameters import with_changes
from tests.conftest import ROOT
from tests.io.test_benchmark_formats import CORDEAU, FLEET, SOLOMON
from tests.tiny import tiny_instance

FAN = jr.read("fan2023")


def customer_rows():
    return [["" if cell is None else cell for cell in row] for row in instance_sheets(FAN)["customers"]]


def as_csv(rows, delimiter=",", ending="\n"):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=ending).writerows(rows)
    return text.getvalue()


def each_cell(change, columns):
    header, *rows = customer_rows()
    return [
        header,
        *(
            [change(cell) if name.startswith(columns) and cell != "" else cell for name, cell in zip(header, row)]
            for row in rows
        ),
    ]


def with_header(change):
    header, *rows = customer_rows()
    return [[change(name) for name in header], *rows]


def with_remarks(remark):
    return [[*row, remark if number else "remark"] for number, row in enumerate(customer_rows())]


def clock(minutes, pattern):
    return datetime.time(*divmod(int(minutes), 60)).strftime(pattern)


@pytest.fixture
def load(tmp_path):
    """fan2023, or other data, with one table or matrix in a file of its own."""

    def load(content, data=None):
        (tmp_path / "table.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        (tmp_path / "mine.toml").write_text(tomli_w.dumps(data or FAN.to_dict() | {"customers": "table.csv"}))
        return jr.read(tmp_path / "mine.toml")

    return load


WINDOWS = ("earliest", "latest")
FORMS = {
    **{
        encoding: as_csv(with_remarks("Müller")).encode(encoding)
        for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")
    },
    "gbk": as_csv(with_remarks("客户")).encode("gbk"),
    "tabs": as_csv(customer_rows(), "\t"),
    "crlf": as_csv(customer_rows(), ending="\r\n"),
    "cr": as_csv(customer_rows(), ending="\r"),
    "decimal commas": as_csv(each_cell(lambda cell: str(cell).replace(".", ","), ("demand", "x", "y")), ";"),
    "quoted decimal commas": as_csv(each_cell(lambda cell: str(cell).replace(".", ","), ("demand",))),
    "excel's sep line": "sep=;\n" + as_csv(customer_rows(), ";"),
    "shouting headers": as_csv(with_header(lambda name: f" {name.upper()} ")),
    "synonyms": as_csv(
        with_header(
            lambda name: {"id": "Customer ID", "latest": "Deadline", "service": "Service (min)"}.get(name, name)
        )
    ),
    "a title and empty rows": "Orders, week 12\n\n" + as_csv(customer_rows(), ending="\n,,,\n"),
    "ids as floats": as_csv(each_cell(lambda cell: f"{cell}.0", ("id",))),
    **{
        pattern: as_csv(each_cell(lambda cell, p=pattern: clock(cell, p), WINDOWS))
        for pattern in ("%H:%M", "%H:%M:%S", "%I:%M %p")
    },
}


@pytest.mark.filterwarnings("ignore:.*not UTF-8")
@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_csv_prices_the_published_plan(load, form):
    instance = load(FORMS[form])
    assert with_changes(instance, {"customers.*.notes": None}) == FAN
    assert {customer.notes.get("remark") for customer in instance.customers} in ({None}, {"Müller"}, {"客户"})
    assert round(jr.check(instance, "fan2023.published").cost.total, 2) == 8060.45


def test_a_workbook_as_a_planner_keeps_it(tmp_path):
    sheets = instance_sheets(FAN)
    with xlsxwriter.Workbook(tmp_path / "mine.xlsx") as book:
        time_format = book.add_format({"num_format": "h:mm"})
        for name, rows in sheets.items():
            sheet = book.add_worksheet({"vehicles": "Fleet"}.get(name, f" {name.upper()}"))
            sheet.write(0, 0, "Week 12")
            for number, row in enumerate(rows):
                for column, (header, cell) in enumerate(zip(rows[0], row)):
                    if number and header in WINDOWS and cell is not None:
                        sheet.write_number(2 + number, 1 + column, cell / 1440, time_format)
                    else:
                        cell = int(cell) if header == "id" and cell.isdigit() else cell
                        sheet.write(2 + number, 1 + column, ("no", "Yes")[cell] if isinstance(cell, bool) else cell)
    assert jr.read(tmp_path / "mine.xlsx") == FAN


@pytest.mark.filterwarnings("ignore:.*not UTF-8")
@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("007", "ascii"),
        ("Café Müller", "cp1252"),
        ("Größe", "cp1252"),
        ("大连仓", "gbk"),
        ("店", "gbk"),
        *(
            (name, "cp1252")
            for name in ("Crème brûlée", "Århus Sø", "São João", "Peña", "À côté", "ÖSTERREICH", "Caffè")
        ),
        *(
            (name, "cp1250")
            for name in (
                "Łódź",
                "Gdańsk Wrzeszcz",
                "Děčín",
                "Třebíč",
                "Žďár",
                "České Budějovice",
                "Győr Pécs ű",
                "Čačak",
            )
        ),
        *((name, "cp1251") for name in ("Москва", "Магазин Ромашка", "Київ", "ООО Вектор", "Уфа")),
        *((name, "cp932") for name in ("東京", "大阪倉庫", "さくら商店", "スーパー", "名古屋")),
        *((name, "gbk") for name in ("北京", "上海超市", "客户一")),
    ],
)
def test_ids_survive(load, name, encoding):
    assert load(f"id,x,y,demand\n{name},1,2,0.5\n".encode(encoding)).customers[0].id == name


@pytest.mark.parametrize(
    ("cells", "x"),
    [
        ('"1,234.5",0', 1234.5),
        ('"1,234",0.5', 1234),
        ('"1,234","0,5"', 1.234),
        ("1.234,0", 1.234),
        ('"1 234,5",0', 1234.5),
        ('"1.234.567",0', 1234567),
    ],
)
def test_a_files_clear_numbers_settle_its_unclear_ones(load, cells, x):
    assert load(f"id,x,y,demand\nA,{cells},1\n").customers[0].x == x


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('id,x,y,demand\nA,"1,234",0,1\n', "table.csv row 2 (id 'A'), x (cell B2): '1,234' could be 1234 or 1.234"),
        ("id;x;y;demand\nA;1.234;0;1\n", "could be 1234 or 1.234"),
        ("id,x,y,demand\nA,1,2,0,5\n", "more cells than the header"),
        ("", "table.csv: is empty"),
        ("id,x,y,demand\nÄöüéè,1,2,1\n".encode() + b"B\xff,1,2,1\n", "line 3: has a byte that is not UTF-8"),
        ("id,x,y\nA,1,2\n", "has no column demand; its headers are 'id', 'x', 'y'"),
        ("id,x,y,demand,Demand\nA,1,2,1,1\n", "both give demand"),
    ],
)
def test_what_is_unclear_is_not_guessed(load, text, words):
    with pytest.raises(jr.InputError, match=re.escape(words)):
        load(text)


def test_a_site_called_total_is_kept_with_a_warning(load):
    with pytest.warns(jr.JaxrouteWarning, match="row 4: 'Total' is taken for an id"):
        instance = load("id,x,y,demand\nA,1,2,1\nB,1,2,2\nTotal,2,4,0.5\n")
    assert instance.customers[-1].id == "Total"


def test_all_errors_come_at_once_with_their_cells(load):
    with pytest.raises(jr.InputError) as caught:
        load("id,x,y,demand,latest\nA,east,2,1,\nB,1,2,-1,25 o'clock\nA,1,2,1,\n")
    assert [re.search(r"cell (\w+)", problem)[1] for problem in caught.value.problems] == ["B2", "D3", "E3", "A4"]


def test_a_formula_error_is_not_an_empty_cell(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "mine.xlsx") as book:
        for name, rows in instance_sheets(FAN).items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
        book.get_worksheet_by_name("customers").write_formula("I2", "=NA()", None, "#N/A")
    with pytest.raises(jr.InputError, match=r"latest \(cell I2\): holds an error"):
        jr.read(tmp_path / "mine.xlsx")


@pytest.mark.parametrize(
    "text",
    [
        ",C,Hub,B,A,Mill\nMill,1,2,3,4,0\nHub,,0,6,7,8\nA,1,1,1,0,1\nB,1,1,0,1,1\nC,0,1,1,1,1\n",
        "0,8,7,6,\n2,0,4,3,1\n1,1,0,1,1\n1,1,1,0,1\n1,1,1,1,9\n",
    ],
)
def test_a_matrix_with_labels_or_without(load, bakery, text):
    matrix = load(text, bakery | {"network": {"distance": "table.csv"}}).network.distance
    assert matrix[:2].tolist() == [[0, 8, 7, 6, float("inf")], [2, 0, 4, 3, 1]]


def test_likely_slips_are_warned_about(load):
    with pytest.warns(jr.JaxrouteWarning, match="'lastest' holds numbers .* to latest"):
        load("id,x,y,demand,lastest\nA,1,2,1,5\n")
    for name, changes, words in (
        ("ruhr", {"customers.Essen.lat": 7.01, "customers.Essen.lon": 51.45}, "Essen .* swapped"),
        ("ruhr", {"scale.demand": 1000}, "are demands in kg"),
        ("bakery", {"costs.fuel_price": 2}, "no vehicle has a curb_weight"),
    ):
        with pytest.warns(jr.JaxrouteWarning, match=words):
            jr.read(name, set=changes)


@pytest.mark.parametrize("library", [pd, pl])
def test_data_frames(library):
    header, *rows = instance_sheets(FAN)["customers"]
    frame = library.DataFrame({name: [row[column] for row in rows] for column, name in enumerate(header)})
    assert jr.Instance(**FAN.to_dict() | {"customers": frame}) == FAN


NAMES = st.text(st.characters(exclude_categories=["Cs", "Cc", "Cf", "Cn"]), min_size=1, max_size=8).filter(str.strip)
NAMES |= st.sampled_from(
    ["=1+1", "007", "7.0", "1e5", "null", "-", "8:30", "a.b", "<r>x</r>", "_x0041_", "total", "x (t)", "x (kg)"]
)


@pytest.mark.filterwarnings("ignore::jaxroute.JaxrouteWarning")
@given(st.integers(0, 10**6), NAMES, NAMES, st.floats(0, 1e9), st.sampled_from([".json", ".toml", ".xlsx"]))
@settings(max_examples=100)
def test_round_trips(tmp_path_factory, seed, name, commodity, number, suffix):
    data = tiny_instance(seed).to_dict() | {"comment": name, "name": commodity}
    data["customers"][0] |= {
        "id": f"{name}" if name.strip()[0] not in "CDS" else "Z",
        "x": number,
        "demand": {commodity: number},
        "notes": {commodity: name},
    }
    instance, path = jr.Instance(**data), tmp_path_factory.mktemp("trip") / f"a{suffix}"
    jr.write_instance(instance, path)
    assert jr.read(path) == instance


def mutated(content, draw):
    junk = [
        b"",
        b"-1",
        b"null",
        b"1e999",
        b"[]",
        b"{}",
        b'"x"',
        b"\n",
        b",",
        b"\xff",
        b"true",
        b"9" * 30,
        b"0",
        b'"',
        b"NaN",
        b"[[1]]",
    ]
    tokens = re.findall(rb'"[^"\n]*"|[\w.]+|[\s\S]', content)
    for _ in range(draw.randint(1, 3)):
        tokens[draw.randrange(len(tokens))] = draw.choice([*junk, draw.choice(tokens)])
    return b"".join(tokens)


@pytest.mark.parametrize("kind", ["json", "toml", "xlsx", "csv", "vrplib", "solomon", "cordeau"])
def test_a_mutated_file_gives_an_instance_or_our_error(tmp_path, load, kind):
    path, draw, refused = tmp_path / f"a.{kind}", random.Random(kind), 0
    texts = {"csv": as_csv(customer_rows()[:4]), "vrplib": FLEET, "solomon": SOLOMON, "cordeau": CORDEAU}
    path.write_text(texts[kind]) if kind in texts else jr.write_instance(
        jr.read(ROOT / "tests/priced/matrix.json"), path
    )
    original = path.read_bytes()
    for _ in range(250):
        if kind == "xlsx":
            with zipfile.ZipFile(io.BytesIO(original)) as source, zipfile.ZipFile(path, "w") as target:
                victim = draw.choice([name for name in source.namelist() if "sheet" in name or "String" in name])
                for name in source.namelist():
                    target.writestr(name, mutated(source.read(name), draw) if name == victim else source.read(name))
        else:
            path.write_bytes(mutated(original, draw))
        try:
            with warnings.catch_warnings(action="ignore"):
                load(path.read_bytes()) if kind == "csv" else jr.read(path)
        except jr.JaxrouteError:
            refused += 1
    assert 0 < refused < 250


def test_input_beyond_the_limits_is_refused(tmp_path, bakery):
    (tmp_path / "deep.json").write_text('{"a":' + "[" * 100_000)
    with (tmp_path / "huge.json").open("wb") as file:
        file.truncate(2**30 + 1)
    with (
        zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
        book.open("x", "w") as part,
    ):
        for _ in range(33):
            part.write(bytes(2**24))
    for name, words in (
        ("deep.json", "levels deep"),
        ("huge.json", "bytes are more than"),
        ("bomb.xlsx", "unpacked bytes"),
    ):
        with pytest.raises(jr.InputError, match=words):
            jr.read(tmp_path / name)
    for change, words in (
        ({"customers": [{}] * 12_001}, "sites are more than"),
        ({"docks": [bakery["docks"][0] | {"inbound_doors": 501}]}, "the limit is 500"),
        (
            {"customers": [bakery["customers"][0] | {"demand": dict.fromkeys(map(str, range(101)), 1)}]},
            "commodities are more",
        ),
    ):
        with pytest.raises(jr.InputError, match=words):
            jr.Instance(**bakery | change)


def test_the_schema_accepts_our_files_and_refuses_a_misspelt_key(bakery):
    for path in (ROOT / "instances" / "fan2023.json", ROOT / "tests" / "priced" / "matrix.json"):
        jsonschema.validate(json.loads(path.read_text()), json_schema())
    for change in ({"rules": {"window": "hard"}}, {"costs": {"late": -1}}):
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(bakery | change, json_schema())

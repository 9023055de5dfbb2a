"""Arguments that several commands share."""

from typing import Annotated, Any

import typer

from jaxroute.errors import InputError
from jaxroute.io.documents import parse_value
from jaxroute.io.instances import read
from jaxroute.model.instance import Instance

InstanceName = Annotated[str, typer.Argument(metavar="INSTANCE", help="A file, or a bundled name such as fan2023.")]
PlanName = Annotated[str, typer.Argument(metavar="PLAN", help="A file, or a bundled name such as fan2023.published.")]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="PATH=VALUE", help="Change a value, such as costs.fuel_price=7. Repeatable."),
]
Rounding = Annotated[
    str | None, typer.Option("--round", metavar="none|round|dimacs", help="How distances are rounded.")
]
Strict = Annotated[bool, typer.Option("--strict", help="Treat a warning about the input as an error.")]
Device = Annotated[str | None, typer.Option(metavar="auto|cpu|gpu", help="Where to search. [default: auto]")]
Cores = Annotated[int | None, typer.Option(metavar="N", help="The most cores to search on. [default: all]")]
Profile = Annotated[str, typer.Option(metavar="NAME", help="The profile in OSRM's URLs.")]
Timeout = Annotated[float, typer.Option(metavar="SECONDS", help="How long to wait for each of OSRM's answers.")]
Refresh = Annotated[bool, typer.Option("--refresh", help="Discard the server's earlier answers, as after a new map.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


def load_instance(source: str, changes: list[str] | None, rounding: str | None, strict: bool) -> Instance:
    return read(source, set=parse_changes(changes), round=rounding, strict=strict)


def parse_changes(
    changes: list[str] | None, flag: str = "--set", form: str = "PATH=VALUE, such as costs.fuel_price=7"
) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for change in changes or ():
        path, equals, value = change.partition("=")
        if not equals:
            raise InputError(f"{flag} {change}: has no value; write {form}")
        values.pop(path.strip(), None)  # the last one given also comes last
        values[path.strip()] = parse_value(value)
    return values

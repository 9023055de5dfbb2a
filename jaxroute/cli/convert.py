"""`jaxroute convert` and `jaxroute schema`"""

import json
from pathlib import Path
from typing import Annotated

import typer

from jaxroute.cli.arguments import Changes, InstanceName, Rounding, load_instance
from jaxroute.cli.terminal import say
from jaxroute.io.files import require_writable
from jaxroute.io.instances import files_of, json_schema, write_instance


def convert(
    source: InstanceName,
    out: Annotated[Path, typer.Argument(metavar="OUT", help=".json, .toml or .xlsx")],
    changes: Changes = None,
    rounding: Rounding = None,
) -> None:
    """Write an instance in another format. `convert fan2023 mine.xlsx` gives a template."""
    instance = load_instance(source, changes, rounding)
    require_writable(out, files_of(source))
    write_instance(instance, out)
    say(f"wrote {out}: {instance}")


def schema() -> None:
    """Print the JSON Schema of instance files, for editors."""
    print(json.dumps(json_schema(), indent=2))

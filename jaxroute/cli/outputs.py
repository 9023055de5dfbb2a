"""The plan files that commands write."""

from pathlib import Path

from jaxroute import api
from jaxroute.io.plans import write_plan
from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan


def save_plan(instance: Instance, plan: Plan, path: Path) -> None:
    """A workbook is a plan too."""
    (api.write_report if path.suffix.lower() == ".xlsx" else write_plan)(instance, plan, path)

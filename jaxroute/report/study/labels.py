"""The words on the plots of a sweep."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator

from jaxroute.analysis.findings import IMPOSSIBLE, INSTANCE, POINT, REFUSED, SCENARIO
from jaxroute.analysis.statistics import Common
from jaxroute.report.figures import literal

Row = Mapping[str, Any]
_LONGEST = 44
MARK_HEIGHT = 0.05  # of the axes, for each row of crosses. They stand above, where they can't be read as costs


def value_text(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return {None: "default", True: "yes", False: "no"}[value]
    return literal(f"{value:.6g}" if isinstance(value, float) else value, _LONGEST)


def level_text(names: Sequence[str], values: Sequence[Any], between: str = ", ") -> str:
    """A scenario or an instance is known by its name, and a value only with its path."""
    return between.join(
        value_text(value) if name in (SCENARIO, INSTANCE) else f"{literal(name, _LONGEST)} = {value_text(value)}"
        for name, value in zip(names, values)
    )


def cost_text(cost: float, span: float) -> str:
    """With enough decimals to tell costs apart that differ by `span`."""
    return f"{cost:,.{0 if span >= 20 or (not span and cost >= 1000) else 1 if span >= 2 else 2}f}"


def absence(rows: Sequence[Row]) -> str:
    """Why these cases have no mean that can be compared."""
    for why in (IMPOSSIBLE, REFUSED):
        if all((row["reason"] or "").startswith(why) for row in rows):
            return why
    if not any(row["runs"] for row in rows):
        return "not run"
    if all(row["feasible_runs"] == row["runs"] for row in rows):
        return "not measured"
    return "seldom feasible" if any(row["feasible_runs"] for row in rows) else "no plan found"


def cost_title(commons: Sequence[Common], cost: str = "total cost") -> str:
    """Says so, if some runs had to be left out of the means."""
    is_partial = any(common.is_kept.any() and not common.is_used.all() for common in commons)
    return f"mean {cost}" + "\n(of the runs feasible throughout)" * is_partial


def is_numeric(values: Sequence[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


def tick_for(axis: Axis, path: str, values: Sequence[Any]) -> None:
    axis.set_label_text("sample point" if path == POINT else literal(path, _LONGEST))
    is_whole = all(float(value).is_integer() for value in values)
    axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=is_whole, min_n_ticks=1))

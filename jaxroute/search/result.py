"""What a solve returns."""

import html
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

from jaxroute.model.checking.checker import Cost, Verdict
from jaxroute.model.checking.unserved import Unserved
from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan
from jaxroute.model.simulation import Reliability
from jaxroute.model.timetable import Trip

_MOST_BREACHES_SHOWN = 20


class _Judged(Protocol):
    """A verdict, or a summary of one."""

    @property
    def feasible(self) -> bool: ...

    @property
    def cost(self) -> Cost: ...


class Run(NamedTuple):
    """What one seed achieved."""

    seed: int
    feasible: bool
    total: float
    pickup: float
    dock: float
    delivery: float

    @staticmethod
    def of(seed: int, verdict: _Judged) -> "Run":
        """The row for one seed's plan."""
        cost = verdict.cost
        return Run(seed, verdict.feasible, cost.total, cost.pickup, cost.dock, cost.delivery)


class Milestone(NamedTuple):
    """The cheapest feasible plan known after some seconds of search, without compiling or loading."""

    seconds: float
    total: float


class Usage(NamedTuple):
    """The work that one kind of device did."""

    device: str  # cpu or gpu
    name: str
    evaluations: int


def on_devices(usage: Sequence[Usage]) -> str:
    """The end of a sentence, such as " on 2 cores"; nothing if there was no search."""
    total = sum(each.evaluations for each in usage) or 1
    names = [f"{each.name} ({each.evaluations / total:.0%})" if len(usage) > 1 else each.name for each in usage]
    return f" on {' and '.join(names)}" if names else ""


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    instance: Instance
    best: Plan
    verdict: Verdict  # the checker's, on `best`
    runs: tuple[Run, ...]
    solver: Mapping[str, Any]  # how `best` was found: version, algorithm, seed and settings
    evaluations: int
    compile_seconds: float
    search_seconds: float
    _milestones: Callable[[], tuple[Milestone, ...]]
    changes: tuple[str, ...] | None = None  # from the initial plan, if there was one
    devices: tuple[Usage, ...] = ()
    reliability: Reliability | None = None  # if `on_time` was asked for

    @property
    def feasible(self) -> bool:
        """Whether the best plan keeps every rule."""
        return self.verdict.feasible

    @property
    def cost(self) -> Cost:
        """The best plan's cost, by the checker."""
        return self.verdict.cost

    @property
    def unserved(self) -> tuple[Unserved, ...]:
        """Each customer who is on no route, and why."""
        return self.verdict.unserved

    @cached_property
    def history(self) -> tuple[Milestone, ...]:
        """The best cost during the search. Each point is checked, and so not before it is asked for."""
        return self._milestones()

    def to_dict(self) -> dict[str, Any]:
        """What `solve --json` prints."""
        timing = {key: getattr(self, key) for key in ("evaluations", "compile_seconds", "search_seconds")}
        changes = {} if self.changes is None else {"changes": list(self.changes)}
        lists = {key: [each._asdict() for each in getattr(self, key)] for key in ("runs", "devices")}
        reliability = {} if self.reliability is None else {"reliability": self.reliability.to_dict()}
        return {**self.verdict.to_dict(), **lists, **timing, **changes, **reliability}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "history": self.history, "_milestones": None}

    def _repr_html_(self) -> str:
        verdict, state = self.verdict, "feasible" if self.feasible else "infeasible"
        rows = [
            ("stage", "cost", "routes or trips", "km"),
            ("pickup", f"{self.cost.pickup:,.2f}", len(verdict.pickups), _kilometres(verdict.pickups)),
            ("dock", f"{self.cost.dock:,.2f}", verdict.forklift_trips, ""),
            ("delivery", f"{self.cost.delivery:,.2f}", len(verdict.deliveries), _kilometres(verdict.deliveries)),
        ]
        table = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
        breaches = "".join(f"<div>{html.escape(words)}</div>" for words in verdict.violations[:_MOST_BREACHES_SHOWN])
        left_out = self.unserved[:_MOST_BREACHES_SHOWN]
        breaches += "".join(f"<div>{html.escape(f'{name} is left out: {why}')}</div>" for name, why in left_out)
        seeds = f", the best of {len(self.runs)} seeds" if len(self.runs) > 1 else ""
        title = f"<b>{html.escape(self.instance.name)}</b>: total {self.cost.total:,.2f}, {state}{seeds}"
        return f"<div>{title}<table>{table}</table>{breaches}</div>"

    def __repr__(self) -> str:
        return f"<Result for {self.instance.name!r}, best of {len(self.runs)}: {repr(self.verdict)[1:]}"


def _kilometres(trips: tuple[Trip, ...]) -> str:
    return f"{sum(trip.distance for trip in trips):,.1f}"


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a solve. `result` has the best plan so far."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result

"""The keys of VROOM's input that have an equal here. Times are seconds, and distances metres."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from jaxroute.model.values.fields import Count, Identifier, Matrix, Number, Positive, Quantity, Record, Text

Point = tuple[Number, Number]  # longitude and latitude
Window = tuple[Quantity, Quantity]
Amounts = tuple[Quantity, ...]

_BY_TYPE = "give one `%s` for all vehicles"
_NO_EQUAL = {
    "": {"shipments": "goods that go direct; as consignments through a dock, give them in jaxroute's own format"},
    "jobs": {"setup_per_type": _BY_TYPE % "setup", "service_per_type": _BY_TYPE % "service"},
    "vehicles": {
        "max_travel_time": "remove it, or shorten the time_window",
        "steps": "remove them, and give a plan with --initial",
    },
    "breaks": {"max_load": "remove it"},
    "costs": {"per_task_hour": "remove it, or convert the file and give an hourly_cost"},
}


def unequalled(data: Any, table: str = "", where: str = "") -> Iterator[str]:
    """A problem for each key that asks for what the model lacks."""
    if not isinstance(data, Mapping):
        return
    for key, remedy in _NO_EQUAL[table].items():
        if data.get(key) or (key.startswith("max_") and data.get(key) is not None):
            yield f"{where}{key}: jaxroute has no equal of this; {remedy}"
    for key in (key for key in _NO_EQUAL if key in data):
        rows = data[key] if isinstance(data[key], list) else []
        yield from unequalled(data[key], key, f"{where}{key}.")
        for number, row in enumerate(rows, 1):
            yield from unequalled(row, key, f"{where}{key} row {number}, ")


class _Keys(Record):
    table: ClassVar[str]

    @model_validator(mode="before")
    @classmethod
    def _drop_unused(cls, data: Any) -> Any:
        """Those that `unequalled` lets pass are empty."""
        unused = _NO_EQUAL[cls.table]
        return {key: value for key, value in data.items() if key not in unused} if isinstance(data, Mapping) else data


def _require_in_order(*windows: Window) -> None:
    for start, end in (window for window in windows if window[1] < window[0]):
        raise ValueError(f"the time window [{start:g}, {end:g}] ends before it starts; put its start first")


class Job(_Keys):
    table = "jobs"
    id: Identifier
    description: Text = ""
    location: Point | None = None
    location_index: Count | None = None
    setup: Quantity = 0
    service: Quantity = 0
    delivery: Amounts = ()
    amount: Amounts = ()  # its older name
    pickup: Amounts = ()
    skills: tuple[Identifier, ...] = ()
    priority: Quantity = 0
    time_windows: tuple[Window, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        _require_in_order(*self.time_windows)
        if self.amount and self.delivery:
            raise ValueError("has both amount and delivery; keep delivery")
        return self


class Break(_Keys):
    table = "breaks"
    id: Identifier | None = None
    description: Text = ""
    time_windows: tuple[Window, ...] = ()
    service: Quantity = 0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.time_windows) != 1:
            raise ValueError(f"has {len(self.time_windows)} time_windows, and a break in jaxroute has one; give one")
        _require_in_order(*self.time_windows)
        return self


class Costs(_Keys):
    table = "costs"
    fixed: Quantity = 0
    per_hour: Quantity = 3600
    per_km: Quantity = 0


class Vehicle(_Keys):
    table = "vehicles"
    id: Identifier
    description: Text = ""
    type: Text = ""
    profile: Identifier = "car"
    start: Point | None = None
    start_index: Count | None = None
    end: Point | None = None
    end_index: Count | None = None
    capacity: Amounts = ()
    costs: Costs = Field(default_factory=Costs)
    skills: tuple[Identifier, ...] = ()
    time_window: Window | None = None
    breaks: tuple[Break, ...] = ()
    speed_factor: Positive = 1
    max_tasks: Annotated[Count, Field(ge=1)] | None = None
    max_distance: Quantity | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        _require_in_order(*filter(None, [self.time_window]))
        if self.start is None and self.start_index is None:
            raise ValueError("has no start, and every route in jaxroute leaves a dock; give a start")
        ends = (self.start, self.end) if self.start_index is None else (self.start_index, self.end_index)
        if self.returns and ends[0] != ends[1]:
            raise ValueError(
                "its end is not its start, which jaxroute has no equal of; make them alike, or remove the end"
            )
        return self

    @property
    def returns(self) -> bool:
        return (self.end, self.end_index) != (None, None)


class Matrices(Record):
    durations: Matrix | None = None
    distances: Matrix | None = None
    costs: Matrix | None = None


class Input(_Keys):
    table = ""
    jobs: tuple[Job, ...] = ()
    vehicles: Annotated[tuple[Vehicle, ...], Field(min_length=1)]
    matrices: Mapping[Identifier, Matrices] = Field(default_factory=dict)
    matrix: Matrix | None = None  # the older name of the durations of `car`
    options: Mapping[str, Any] = Field(default_factory=dict)  # of its server, which change no plan

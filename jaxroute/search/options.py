"""The options of a solve, as the command line, a config file, a study and the API all give them."""

from typing import Annotated, Any, Literal

from pydantic import Field

from jaxroute import limits
from jaxroute.model.values.fields import Choice, Count, Flag, Positive, Record
from jaxroute.model.values.validation import explained

HARDWARE = {"device", "cores"}  # the options that say where a search runs, and are no part of what it is


class Options(Record):
    algorithm: Annotated[Literal["memetic", "hga"], Choice] = "memetic"
    seed: Annotated[Count, Field(le=2**53)] = 0
    seeds: Annotated[Count, Field(ge=1, le=limits.MOST_SEEDS)] = 1
    generations: Annotated[Count, Field(ge=1, le=10**9)] | None = None
    time_limit: Positive | None = None
    population: Annotated[Count, Field(ge=1, le=limits.MOST_POPULATION)] | None = None
    best_effort: Flag = False
    device: Annotated[Literal["auto", "cpu", "gpu"], Choice] = "auto"
    cores: Annotated[Count, Field(ge=1)] | None = None

    def __init__(self, /, **data: Any) -> None:
        with explained(Options, data):
            super().__init__(**data)

"""The options of a solve, as the command line, a config file, a study and the API all give them."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator

from jaxroute import limits
from jaxroute.model.values.fields import Choice, Count, Flag, Positive, ReadOnly, Record, to_identifier
from jaxroute.model.values.validation import explained
from jaxroute.search.tunables import NO_SETTINGS, to_settings
from jaxroute.version import __version__

HARDWARE = {"device", "cores"}  # the options that say where a search runs, and are no part of what it is
BUILT_IN = "memetic", "hga"


def _to_algorithm(value: Any) -> str:
    name = to_identifier(value)
    return name.lower() if name.lower() in BUILT_IN else name


class Options(Record):
    algorithm: Annotated[str, BeforeValidator(_to_algorithm)] = "memetic"  # see `naming`
    seed: Annotated[Count, Field(le=2**53)] = 0
    seeds: Annotated[Count, Field(ge=1, le=limits.MOST_SEEDS)] = 1
    generations: Annotated[Count, Field(ge=1, le=10**9)] | None = None
    evaluations: Annotated[Count, Field(ge=1, le=2**31 - 1)] | None = None
    time_limit: Positive | None = None
    population: Annotated[Count, Field(ge=1, le=limits.MOST_POPULATION)] | None = None
    settings: Annotated[ReadOnly, PlainValidator(to_settings), PlainSerializer(dict)] = NO_SETTINGS
    best_effort: Flag = False
    device: Annotated[Literal["auto", "cpu", "gpu"], Choice] = "auto"
    cores: Annotated[Count, Field(ge=1)] | None = None

    def __init__(self, /, **data: Any) -> None:
        with explained(Options, data):
            super().__init__(**data)

    @property
    def has_limit(self) -> bool:
        return (self.generations, self.evaluations, self.time_limit) != (None, None, None)

    def provenance(self, **resolved: Any) -> dict[str, Any]:
        """How a plan was found, for its file."""
        settings = {**self.model_dump(exclude={"seeds", *HARDWARE}), **resolved}
        found = {"version": __version__, "algorithm": settings.pop("algorithm"), "seed": settings.pop("seed")}
        return found | {"settings": settings}

"""The kinds of value that instances and plans are made of, and what is accepted for each."""

import inspect
import json
import math
import re
from collections.abc import Callable, ItemsView, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, time, timedelta
from numbers import Real
from typing import Annotated, Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, PlainValidator, WithJsonSchema

from jaxroute.errors import InputError
from jaxroute.model.values.clock import clock_text, read_clock

TOLERANCE = 1e-6
STAND_IN = 1e15  # from here up, a number means "no road" or "no limit"
DEFAULT_COMMODITY = "goods"

Floats = NDArray[np.float64]
Value = TypeVar("Value")

_YES = {"true", "yes", "y", "on", "1", "t", "ja", "wahr", "oui", "vrai", "si", "sí", "是"}
_NO = {"false", "no", "n", "off", "0", "f", "nein", "falsch", "non", "faux", "否"}


class Record(BaseModel):
    """An immutable group of fields, which refuses keys that it doesn't know."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


@dataclass(frozen=True)
class Unreadable:
    """Stands for a value that a reader couldn't make out, so that it is reported with all other errors."""

    reason: str
    is_numeral: bool = False  # a number for certain, but which?


def shown(value: object) -> str:
    """A user's value for a message: quoted, with control characters escaped, and short."""
    text = _written(value.item() if isinstance(value, np.generic) else value)
    return text if len(text) <= 60 else text[:57] + "..."


def _written(value: object) -> str:
    """As it would stand in a file, and never as Python prints an object."""
    if isinstance(value, str):
        return repr(value)
    if value is None or isinstance(value, bool):
        return json.dumps(value)
    if isinstance(value, time | timedelta):
        return f"the time {clock_text(read_clock(value) or 0)}"
    if isinstance(value, Real | date):
        return str(value).removesuffix(".0")
    if isinstance(value, Unreadable):
        return "an unreadable cell"
    if isinstance(value, Mapping | list | tuple):
        return "a table" if isinstance(value, Mapping) else "a list"
    return f"a {type(value).__name__}"


def require_type(name: str, value: object, kinds: Any, wanted: str) -> None:
    """For the arguments of the API, so that a slip shows at once and not after a search."""
    if not isinstance(value, kinds):
        raise InputError(f"{name}: is {shown(value)}; give {wanted}")


def require_callable(name: str, function: Any, count: int, arguments: str, wanted: str) -> None:
    """Likewise, for a function that will be called with `count` arguments, which are described in words."""
    require_type(name, function, Callable, wanted)
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        raise InputError(f"{name}: can't be called with {arguments}; give {wanted}") from None
    except ValueError:
        pass  # a built-in function may not tell


def is_limit(value: float | None) -> bool:
    return value is not None and abs(value) < STAND_IN


def or_unlimited(limit: float | None) -> float:
    return math.inf if limit is None else limit


def figure(number: float) -> str:
    """Enough digits to show any breach beyond the tolerance, and no trailing zeros."""
    return f"{number:.6f}".rstrip("0").rstrip(".") if abs(number) < 0.01 else f"{round(number, 4):.12g}"


def to_number(value: Any, largest: float = STAND_IN) -> float:
    if isinstance(value, Unreadable):
        raise ValueError(value.reason)
    try:
        number = math.nan if isinstance(value, bool | np.bool_) else float(value)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{shown(value)} is not a number; write one like 12 or 0.5") from None
    if not math.isfinite(number):
        raise ValueError(f"{shown(value)} is not a finite number; write one, or leave an optional field out")
    if abs(number) > largest:
        raise ValueError(f"{shown(value)} is too large; keep it within {largest:g}")
    return number


def to_minutes(value: Any, largest: float = STAND_IN) -> float:
    """Minutes from a number, a clock time such as 8:30 or 2pm, or a time object."""
    if (moment := read_clock(value)) is not None:
        return float(moment)
    try:
        number = float(value) if isinstance(value, str) else value
    except ValueError:
        raise ValueError(f"{shown(value)} is not a time; write minutes, or a clock time like 8:30 or 2:30 PM") from None
    return to_number(number, largest)


def to_identifier(value: Any) -> str:
    if type(value) is str and value.isascii() and value.isalnum():  # most ids, and a sweep has millions
        return value
    if isinstance(value, Unreadable):
        raise ValueError(value.reason)
    if isinstance(value, Real) and not isinstance(value, bool):
        number = to_number(value, math.inf)
        return str(int(value)) if number.is_integer() else str(number)  # type: ignore[call-overload]
    if not isinstance(value, str) or not value.strip():
        raise ValueError(f"{shown(value)} is not a name; write some text, like 'C1'")
    return to_text(value)


def to_text(value: Any) -> str:
    if isinstance(value, Unreadable):
        raise ValueError(value.reason)
    if not isinstance(value, str | Real):
        raise ValueError(f"{shown(value)} is not text; put it in quotes")
    if re.search("[\ud800-\udfff]", str(value)):
        raise ValueError(f"{shown(value)} holds a broken Unicode character; retype it")
    return str(value).strip()


def to_flag(value: Any) -> bool:
    if isinstance(value, Unreadable):
        raise ValueError(value.reason)
    word = str(value).strip().lower().removesuffix(".0")
    if word not in _YES | _NO:
        raise ValueError(f"{shown(value)} is neither yes nor no; write true or false")
    return word in _YES


def _to_choice(value: Any) -> Any:
    if isinstance(value, Unreadable):
        raise ValueError(value.reason)
    return re.sub(r"[\s-]+", "_", value.strip().lower()) if isinstance(value, str) else value


def _to_whole(value: Any) -> int:
    number = to_number(value, math.inf)
    if not number.is_integer():
        raise ValueError(f"{shown(value)} is not a whole number; write one like 3")
    return int(number)


class ReadOnly(Mapping[str, Value]):
    def __init__(self, values: Mapping[str, Value]) -> None:
        self._values = dict(values)

    def __getitem__(self, name: str) -> Value:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def items(self) -> ItemsView[str, Value]:
        """Several times faster than the inherited one, and the checker calls it for every stop."""
        return self._values.items()

    def __hash__(self) -> int:
        return hash(frozenset(self._values.items()))

    def __repr__(self) -> str:
        return repr(self._values)


class Amounts(ReadOnly[float]):
    """Tonnes by commodity."""

    def __init__(self, tonnes: Mapping[str, float]) -> None:
        super().__init__(tonnes)
        self.total = math.fsum(tonnes.values())


NO_GOODS = Amounts({})
NO_NOTES: ReadOnly[str] = ReadOnly({})
NO_SPACE: ReadOnly[float] = ReadOnly({})


def _to_notes(value: Any) -> ReadOnly[str]:
    if isinstance(value, ReadOnly):
        return value
    by_name = value if isinstance(value, Mapping) else {"note": value}
    notes = {to_identifier(name): to_text(text) for name, text in by_name.items() if text is not None}
    return ReadOnly({name: text for name, text in notes.items() if text})


def _to_amounts(value: Any) -> Amounts:
    return Amounts({name: tonnes for name, tonnes in _by_name(value).items() if tonnes > 0})


def _to_space(value: Any) -> ReadOnly[float]:
    """Zeros stay: a vehicle without room for pallets is not one with unlimited room."""
    if isinstance(value, Unreadable):
        raise ValueError(value.reason)
    if not isinstance(value, Mapping):
        raise ValueError(f"{shown(value)} names no kind of space; give one, as in space.pallets")
    return ReadOnly(_by_name(value))


def _to_skills(value: Any) -> tuple[str, ...]:
    names = value.split(",") if isinstance(value, str) else value
    names = names if isinstance(names, list | tuple | set | frozenset | np.ndarray) else [names]
    skills = sorted({to_identifier(name) for name in names if not isinstance(name, str) or name.strip()})
    if joined := [skill for skill in skills if "," in skill]:
        raise ValueError(f"{shown(joined[0])} has a comma; list each skill by itself")
    return tuple(skills)


def _by_name(value: Any) -> dict[str, float]:
    given = value if isinstance(value, Mapping) else {DEFAULT_COMMODITY: value}
    amounts, mistakes = {}, []
    for name, amount in given.items():
        try:
            if (number := to_number(amount)) < 0:
                raise ValueError(f"{shown(amount)} is negative; write 0 or more")
            amounts[to_identifier(name)] = number
        except ValueError as error:
            mistakes.append(str(error) if name == DEFAULT_COMMODITY else f"{shown(name)}: {error}")
    if mistakes:
        raise ValueError(". ".join(mistakes))
    return amounts


def _to_matrix(value: Any) -> Floats:
    """A read-only square array with a zero diagonal, and infinity where there is no road."""
    if isinstance(value, Unreadable):
        raise ValueError(value.reason)
    if isinstance(value, np.ndarray) and not value.flags.writeable and _is_clean(value):
        return value  # instances that differ in a price share one matrix
    try:
        matrix = np.array(value.to_numpy() if hasattr(value, "to_numpy") else value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ValueError("is not a matrix; give rows of equal length, of numbers or null for no road") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"has the shape {matrix.shape}; give a row and a column for each site")
    np.fill_diagonal(matrix, 0)
    if len(negative := np.argwhere(matrix < 0)):
        row, column = negative[0]
        raise ValueError(f"row {row + 1}, column {column + 1} is negative; write 0 or more, or null for no road")
    matrix[~(matrix < STAND_IN)] = np.inf
    matrix.flags.writeable = False
    return matrix


def _is_clean(matrix: NDArray[Any]) -> bool:
    is_square = matrix.base is None and matrix.ndim == 2 and matrix.shape[0] == matrix.shape[1]
    if not is_square or matrix.dtype != np.float64 or matrix.diagonal().any():
        return False
    return bool(((matrix >= 0) & ((matrix < STAND_IN) | (matrix == np.inf))).all())


def _from_matrix(matrix: Floats) -> list[list[float | None]]:
    return [[None if cell == math.inf else cell for cell in row] for row in matrix.tolist()]


_NUMBER = {"type": "number", "minimum": 0}
_TIME = WithJsonSchema({"type": ["number", "string"], "description": "minutes, or a clock time like 8:30"})
_ROW = {"type": "array", "items": {"type": ["number", "null"]}}

Choice = BeforeValidator(_to_choice)
Identifier = Annotated[str, PlainValidator(to_identifier), WithJsonSchema({"type": ["string", "integer"]})]
Text = Annotated[str, BeforeValidator(to_text)]
Flag = Annotated[bool, BeforeValidator(to_flag)]
Number = Annotated[float, BeforeValidator(to_number)]
Quantity = Annotated[float, Field(ge=0), BeforeValidator(to_number)]
Positive = Annotated[float, Field(ge=1e-9), BeforeValidator(to_number)]
Capacity = Annotated[float, Field(ge=1e-9), BeforeValidator(lambda value: to_number(value, math.inf))]
Count = Annotated[int, Field(ge=0), BeforeValidator(_to_whole)]
Limit = Annotated[float, Field(ge=0), BeforeValidator(lambda value: to_number(value, math.inf))]
Moment = Annotated[float, BeforeValidator(to_minutes), _TIME]
Duration = Annotated[float, Field(ge=0), BeforeValidator(to_minutes), _TIME]
TimeLimit = Annotated[float, BeforeValidator(lambda value: to_minutes(value, math.inf)), _TIME]
Tonnes = Annotated[
    Amounts,
    PlainValidator(_to_amounts),
    PlainSerializer(dict),
    WithJsonSchema({"anyOf": [_NUMBER, {"type": "object", "additionalProperties": _NUMBER}]}),
]
Space = Annotated[
    ReadOnly,
    PlainValidator(_to_space),
    PlainSerializer(dict),
    WithJsonSchema({"type": "object", "additionalProperties": _NUMBER}),
]
Skills = Annotated[
    tuple[str, ...],
    PlainValidator(_to_skills),
    PlainSerializer(list),
    WithJsonSchema({"type": ["array", "string"], "items": {"type": ["string", "integer"]}}),
]
Notes = Annotated[
    ReadOnly,
    PlainValidator(_to_notes),
    PlainSerializer(dict),
    WithJsonSchema({"type": ["object", "string"], "additionalProperties": {"type": ["string", "number"]}}),
]
Matrix = Annotated[
    Floats,
    PlainValidator(_to_matrix),
    PlainSerializer(_from_matrix),
    WithJsonSchema({"anyOf": [{"type": "array", "items": _ROW}, {"type": "string"}]}),
]

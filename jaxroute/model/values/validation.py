"""Turns pydantic's findings into messages that name the row, the field and the remedy."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from jaxroute.errors import InputError, suggest
from jaxroute.model.values.fields import shown

Model = TypeVar("Model", bound=BaseModel)
Path = Sequence[str | int]

_REMEDIES = {
    "missing": "is missing; add it",
    "greater_than": "is {value}; write more than {gt}",
    "greater_than_equal": "is {value}; write {ge} or more",
    "less_than_equal": "is {value}; the limit is {le}",
    "literal_error": "is {value}; write {expected}",
    "too_short": "is empty; add at least {min_length}",
    "tuple_type": "is {value}; give a list of rows",
    "model_type": "is {value}; give a table of keys and values",
    "dict_type": "is {value}; give a table of keys and values",
}


class SourcedRow(dict[str, Any]):
    """A row from a sheet or CSV file, which remembers where it and each of its fields stood."""

    def __init__(self, origin: str) -> None:
        super().__init__()
        self.origin = origin
        self.cells: dict[str, str] = {}
        self.namesake: str | None = None  # the name that it had, if it is another visit to that site's place


@contextmanager
def explained(model: type[BaseModel], data: Any, also: Sequence[str] = ()) -> Iterator[None]:
    """Raise one `InputError` for all that validating `data` finds inside the block, and `also`."""
    problems = list(also)
    try:
        yield
    except ValidationError as error:
        details = error.errors(include_url=False)
        # pydantic calls a list too short when its rows were all refused, which is no news.
        parents = {detail["loc"][:depth] for detail in details for depth in range(len(detail["loc"]))}
        news = [detail for detail in details if detail["type"] != "too_short" or detail["loc"] not in parents]
        problems[:0] = [f"{place(data, detail['loc'])}: {_remedy(model, detail)}" for detail in news]
    if problems:
        raise InputError(*(problem.removeprefix(": ") for problem in problems))


def validated(model: type[Model], data: Mapping[str, Any]) -> Model:
    """Raises `InputError` with all that is wrong."""
    with explained(model, data):
        return model.model_validate(dict(data))


def place(data: Any, path: Path) -> str:
    """Where `path` leads in `data`, in a user's words: "customers row 3 (id 'C3'), demand"."""
    words: list[str] = []
    for key in path:
        parent, data = data, _child(data, key)
        if isinstance(key, int) and words:
            name = _child(data, "id")
            words[-1] = data.origin if isinstance(data, SourcedRow) else f"{words[-1]} row {key + 1}"
            words[-1] += "" if name is None else f" (id {shown(name)})"
        else:
            cell = parent.cells.get(str(key)) if isinstance(parent, SourcedRow) else None
            word = str(key) if str(key).isprintable() else shown(key)
            words.append(f"{word} (cell {cell})" if cell else word)
    return (", " if any(isinstance(key, int) for key in path) else ".").join(words)


def _child(data: Any, key: str | int) -> Any:
    if isinstance(data, Mapping):
        return data.get(key)
    if isinstance(key, int):
        return data[key] if isinstance(data, list | tuple) and key < len(data) else None
    return getattr(data, key, None) if isinstance(data, BaseModel) else None


def _remedy(model: type[BaseModel], detail: ErrorDetails) -> str:
    kind, context = detail["type"], detail.get("ctx", {})
    if kind == "value_error":
        return str(context["error"])
    if kind == "extra_forbidden":
        return f"unknown key; {suggest(detail['loc'][-1], _keys_at(model, detail['loc'][:-1]))}"
    if context.get("ge") == 1e-9:
        return f"is {shown(detail['input'])}; write more than 0"
    if kind in _REMEDIES:
        return _REMEDIES[kind].format(value=shown(detail["input"]), **context)
    return f"is {shown(detail['input'])}; {detail['msg'].lower()}"


def _keys_at(model: type[BaseModel], path: Path) -> list[str]:
    for key in path:
        if key in model.model_fields:  # or else it is a row's number, or a profile's name
            annotation = model.model_fields[str(key)].annotation
            options = (annotation, *get_args(annotation))
            model = next(kind for kind in options if isinstance(kind, type) and issubclass(kind, BaseModel))
    return list(model.model_fields)

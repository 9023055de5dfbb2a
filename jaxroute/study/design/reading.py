"""A study from a file, a bundled name or a dict."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from jaxroute import limits
from jaxroute.errors import InputError, located
from jaxroute.io import bundled
from jaxroute.io.documents import parse_document
from jaxroute.io.files import Location, read_bytes
from jaxroute.io.instances import read
from jaxroute.io.text import decode
from jaxroute.model.instance import Instance
from jaxroute.model.values.fields import require_type, to_text
from jaxroute.model.values.validation import validated
from jaxroute.search.naming import Given
from jaxroute.search.options import Options
from jaxroute.study.design.baselines import fixed_axes
from jaxroute.study.design.best_known import best_known_of
from jaxroute.study.design.cases import SOLVER, Case, Study
from jaxroute.study.design.file import StudyFile


def read_study(
    source: Location | Mapping[str, Any],
    seeds: int | None = None,
    changes: Mapping[str, Any] | None = None,
    strict: bool = False,
    device: str | None = None,
    cores: int | None = None,
) -> Study:
    """`changes` apply to each instance, or as `solver.NAME` to the options. The rest replaces the file's own."""
    require_type("study", source, str | os.PathLike | Mapping, "a file, a bundled name or a dict")
    path = Path("study") if isinstance(source, Mapping) else bundled.locate(source, bundled.studies())
    given = Given()
    common = Case(0, 0, "", _with_names(changes or {}, given))
    hardware = {key: value for key, value in {"device": device, "cores": cores}.items() if value is not None}
    Options(**hardware)  # a mistake in these is not the file's
    with located(path if isinstance(source, Mapping) else source):
        data = source if isinstance(source, Mapping) else parse_document(decode(read_bytes(path)))
        file = validated(StudyFile, _with_names(data, given))
        with located("solver"):
            solver = {key.replace("-", "_"): value for key, value in file.solver.items()}
            dotted = {SOLVER + key: solver.pop(key) for key in list(solver) if key.startswith("settings.")}
            count = next(value for value in (seeds, file.seeds, solver.get("seeds"), 1) if value is not None)
            options = common.options(Case(0, 0, "", dotted).options(Options(**solver | {"seeds": count})))
            options = Options(**options.model_dump() | hardware)
        sources = _sources(file)
        instances = tuple(read(_found(each, path.parent), set=common.changes, strict=strict) for each in sources)
        labels = _labels(sources, instances)
        known = (
            () if file.best_known is None else best_known_of(file.best_known, path.parent, sources, instances, labels)
        )
        study = Study(path.stem, file, instances, labels, options, known, file.plans == "all", given, file.simulate)
        limits.refuse_beyond(limits.MOST_RUNS, len(study.cases) * options.seeds, "runs", "split the study")
        fixed_axes(study)
    return study


def _with_names(data: Any, given: Given, key: Any = "") -> Any:
    """With a name for each object that stands for an algorithm."""
    if type(data) in (list, tuple):
        return [_with_names(each, given, key) for each in data]
    if isinstance(data, Mapping) and key not in ("instance", "instances", "best_known"):
        return {name: _with_names(value, given, name) for name, value in data.items()}
    return (
        given.name_of(data) if key in ("algorithm", "solver.algorithm") and not isinstance(data, np.ndarray) else data
    )


def _sources(file: StudyFile) -> list[Any]:
    if file.instance is not None and file.instances is not None:
        raise InputError("has both instance and instances; list them all under one")
    given = file.instances if file.instance is None else file.instance
    sources = list(given) if isinstance(given, list | tuple) else [] if given is None else [given]
    if not sources:
        raise InputError("instance: is missing; add it")
    return sources


def _found(source: Any, folder: Path) -> Instance | Path:
    if isinstance(source, Instance):
        return source
    require_type(
        "instance", source, str | os.PathLike | int, "a file, a bundled name or an Instance, or a list of those"
    )
    return bundled.locate(to_text(str(source)), bundled.instances(), folder)


def _labels(sources: list[Any], instances: tuple[Instance, ...]) -> tuple[str, ...]:
    """Their names, where those tell them apart."""
    names = [instance.name for instance in instances]
    as_given = [name if isinstance(source, Instance) else str(source) for source, name in zip(sources, names)]
    numbered = [f"{name} ({number})" for number, name in enumerate(names, 1)]
    return tuple(next(labels for labels in (names, as_given, numbered) if len(set(labels)) == len(labels)))

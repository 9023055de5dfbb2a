"""The instances, plans and studies that ship with the package."""

import os
from pathlib import Path

from jaxroute.errors import InputError, suggest
from jaxroute.io.files import Location
from jaxroute.model.values.fields import require_type

_PACKAGE = Path(__file__).parents[1]
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent  # a wheel, or a checkout


def instances() -> dict[str, Path]:
    files = [path for pattern in ("*.json", "*.xlsx", "*/*.toml") for path in (_ROOT / "instances").glob(pattern)]
    return {path.stem: path for path in sorted(files) if not path.name.endswith(".plan.json")}


def plans() -> dict[str, Path]:
    return {path.name.removesuffix(".plan.json"): path for path in sorted((_ROOT / "instances").glob("*.plan.json"))}


def studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted((_ROOT / "configs").glob("*.toml"))}


def locate(source: Location, bundle: dict[str, Path], folder: Path = Path()) -> Path:
    """The file that `source` names. A file in `folder` comes before a bundled one of the same name."""
    require_type("source", source, str | os.PathLike, "the name of a file, or a bundled name")
    name, path = os.fspath(source), folder / source
    if os.path.exists(path) and not (path.is_dir() and name in bundle):  # noqa: PTH110 (never raises)
        return path
    for key, file in bundle.items():
        if name in (key, file.name, file.relative_to(_ROOT).as_posix()):
            return file
    raise InputError(f"{name}: there is no such file; check the path, or for a bundled one {suggest(name, bundle)}")

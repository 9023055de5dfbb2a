"""The results in a folder, without running or writing anything."""

from pathlib import Path

from jaxroute.errors import InputError
from jaxroute.model.proofs import causes_of_impossibility
from jaxroute.study.folder.manifest import NAME, Manifest
from jaxroute.study.folder.store import Store
from jaxroute.study.folder.summary import SweepResult, result_of


def open_sweep(folder: Path) -> SweepResult:
    if not (folder / NAME).is_file():
        raise InputError(f"{folder}: has no {NAME}; give the folder that a sweep wrote into")
    manifest, impossible = Manifest.read(folder), dict[int, str]()
    study = manifest.study()
    store = Store(manifest, study, impossible)
    for case in study.cases:
        if not store.is_done[case.number - 1].all():
            causes = causes_of_impossibility(case.instance(study.instances), case.options(study.options).best_effort)
            impossible[case.number] = "; ".join(causes)
    return result_of(store)
